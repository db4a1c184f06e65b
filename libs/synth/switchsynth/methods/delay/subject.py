"""What a delay condition is solved for, and the unknowns that the conditions share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from switchsynth.lmi.gains import GainRules, StateGains
from switchsynth.lmi.problem import Lmi, Term, symmetric, value
from switchsynth.lmi.scaling import Coordinates, inverses, symmetrised
from switchsynth.lmi.solver import Solver
from switchsynth.methods.search import stack
from switchsynth.model.matrix import Array, Rows
from switchsynth.proof.evidence import Evidence

# Above this many triples of modes, one bound per mode stands for all earlier modes: a little weaker, and much quicker.
_EXACT_TRIPLES = 64


class Gains(NamedTuple):
    """Stacks of gains in the user's units; None where they are not designed."""

    K: Array | None = None
    Kd: Array | None = None


@dataclass(frozen=True)
class Subject:
    """A plant with the rules for the gains to design. With no rules, it is a closed loop to analyse."""

    solver: Solver
    coordinates: Coordinates
    evidence_for: Callable[[Gains], Evidence]
    present: GainRules | None = None
    delayed: GainRules | None = None
    per_mode: bool = False
    """One set of Lyapunov matrices per mode, rather than one for all."""

    @property
    def masked(self) -> bool:
        """Whether some entry of the gains must be zero."""
        return self.present is not None and self.present.masked

    @property
    def least_gains(self) -> Gains:
        """Zero wherever the gains are not fixed."""
        modes = self.coordinates.plant.modes
        return Gains(*(rules.least(modes) if rules else None for rules in (self.present, self.delayed)))

    def rebased(self, S: Array) -> Self:
        """The same in coordinates where these inverse Lyapunov matrices are near the identity."""
        return replace(self, coordinates=self.coordinates.rebased(inverses(S.mean(axis=0)), self.masked))

    def closed(self, gains: Gains) -> tuple[Array, Array]:
        """F and Fd in these coordinates."""
        plant = self.coordinates.plant
        F, Fd = (
            A if K is None else A + plant.B @ self.coordinates.scaled_gain(K)
            for A, K in ((plant.A, gains.K), (plant.Ad, gains.Kd))
        )
        return F, Fd

    def following(self, mode: int) -> list[int]:
        """The modes that may come next, without those that only repeat another's Lyapunov matrix."""
        return self.coordinates.plant.successors[mode] if self.per_mode else [0]

    @property
    def earlier(self) -> list[int]:
        """The same for the mode of the delayed step, which may be any."""
        return list(range(self.coordinates.plant.modes if self.per_mode else 1))

    def forms(self, unknown: Callable[[int], Term]) -> list[Term]:
        """An unknown Lyapunov matrix for each mode; one and the same unless they are per mode."""
        plant = self.coordinates.plant
        distinct = [unknown(plant.states) for _ in self.earlier]
        return distinct * (plant.modes // len(distinct))

    def user_forms(self, P: Array) -> list[Rows]:
        """Lyapunov matrices as a certificate holds them."""
        return stack(self.coordinates.user_form(P))


class Channel:
    """The present or the delayed term: `F = A + B K` for a gain that follows the rules, or just A without rules."""

    def __init__(
        self, lmi: Lmi, subject: Subject, A: Array, rules: GainRules | None, tied_to: list[Term] | None = None
    ) -> None:
        self._lmi, self._A, self._B = lmi, A, subject.coordinates.plant.B
        self._gains = StateGains(lmi, subject.coordinates, rules, tied_to) if rules else None

    def slack(self, mode: int) -> tuple[Term, Term] | None:
        """G and `X = F G`; None where there is no gain to design."""
        if self._gains is None:
            return None
        G = self._gains.G[mode]
        return G, self._A[mode] @ G + self._B[mode] @ self._gains.Z[mode]

    def image(self, mode: int, S: Term, factor: float) -> Term:
        """An upper bound on `factor F S F'`."""
        if not (slack := self.slack(mode)):
            return factor * self._A[mode] @ S @ self._A[mode].T
        (G, X), E = slack, symmetric(S.shape[0])
        self._lmi.positive([[G + G.T - S], [np.sqrt(factor) * X, E]])
        return E

    def charge_effort(self, S: list[Term]) -> None:
        """Count each `K S K'` in the normalisation, so that a larger gain must pay for itself in margin."""
        if self._gains is not None:
            sharing = len(S) / len({id(own) for own in S})
            for G, Z, own in zip(self._gains.G, self._gains.Z, S, strict=True):
                self._lmi.semidefinite([[G + G.T - own], [Z, sharing * self._lmi.lyapunov(Z.shape[0])]])

    def user_gains(self) -> Array | None:
        """The solved gains, if there are any."""
        return self._gains.user_gains() if self._gains else None


def solved_gains(present: Channel, delayed: Channel) -> Gains:
    """K and Kd after a solve."""
    return Gains(present.user_gains(), delayed.user_gains())


def values(forms: list[Term]) -> Array:
    """The solved matrices as a stack."""
    return symmetrised(np.array([value(form) for form in forms]))


def bound_steps(lmi: Lmi, subject: Subject, S: list[Term], present: list[Term], delayed: list[list[Term]]) -> None:
    """Require `present[i] + delayed[i][l] < S[j]` for every triple."""
    exact = not subject.per_mode or len(subject.coordinates.plant.pairs) * len(S) <= _EXACT_TRIPLES
    for i, images in enumerate(delayed):
        for image in images if exact else [_upper_bound(lmi, images)]:
            for j in subject.following(i):
                lmi.positive([[S[j] - present[i] - image]])


def _upper_bound(lmi: Lmi, terms: list[Term]) -> Term:
    bound = symmetric(terms[0].shape[0])
    for term in terms:
        lmi.semidefinite([[bound - term]])
    return bound
