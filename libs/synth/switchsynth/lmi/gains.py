"""Gains as unknowns: with `Z = K G`, a design is linear in G and Z."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from switchsynth.lmi.problem import Lmi, Term, unknown, value
from switchsynth.lmi.scaling import Coordinates
from switchsynth.model.loop_requests import DesignRequest
from switchsynth.model.matrix import Array

# Stay this far below max_gain, so that a solver's error does not cross it.
GAIN_MARGIN = 1e-6


@dataclass(frozen=True)
class GainRules:
    """What a request allows the gains to be, in the user's units."""

    free: Array
    """0/1, in the gain's shape."""
    constant: bool
    fixed: dict[int, Array]
    """By mode position. A constant gain that is fixed for one mode is fixed for all."""
    bound: float | None
    output: bool = False

    @classmethod
    def of(cls, request: DesignRequest) -> "GainRules":
        """The request's `structure`, `gain`, `fixed_gains` and `max_gain`."""
        system = request.system
        free = np.array(request.structure or np.ones((system.sizes.inputs, getattr(system.sizes, request.measured))))
        fixed = {system.positions[name]: np.array(K) for name, K in (request.fixed_gains or {}).items()}
        if fixed and request.gain == "constant":
            fixed = dict.fromkeys(range(len(system.modes)), next(iter(fixed.values())))
        return cls(free, request.gain == "constant", fixed, request.max_gain, request.measured == "outputs")

    @property
    def masked(self) -> bool:
        """Whether some entry must be zero."""
        return not self.free.all()

    @property
    def needs_diagonal(self) -> bool:
        """Whether the mask is on the states, so that coordinates must not mix them."""
        return self.masked and not self.output

    def least(self, modes: int) -> Array:
        """A stack of gains that are zero wherever they are not fixed."""
        return self.enforce(np.zeros((modes, *self.free.shape)))

    def enforce(self, K: Array) -> Array:
        """A stack of gains that nearly follow the rules, made to follow them exactly."""
        K = np.where(self.free, K, 0.0)
        if self.constant:
            K[:] = K[0]
        if self.bound:
            norms = np.linalg.norm(K, 2, axis=(1, 2), keepdims=True)
            K = K * (self.bound / np.maximum(norms * (1 + 1e-12), self.bound))
        for i, gain in self.fixed.items():
            K[i] = gain
        return K


def slack_pattern(free: Array) -> Array:
    """Where G may be nonzero for `Z inv(G)` to keep the mask: at (a, b) if every input that may use a may use b."""
    return np.asarray(free.T @ (1 - free) == 0, dtype=float)


class StateGains:
    """One `G[i]` and `Z[i] = K_i G[i]` per mode, such that `K_i` follows the rules.

    G is a free slack, or the given Lyapunov matrices S; these must be one and the same for a constant gain.
    With a mask, the coordinates must be diagonal.
    """

    def __init__(self, lmi: Lmi, coordinates: Coordinates, rules: GainRules, S: list[Term] | None = None) -> None:
        self._coordinates, self._rules = coordinates, rules
        modes, (m, n) = range(coordinates.plant.modes), rules.free.shape
        pattern = slack_pattern(rules.free)
        shared = (unknown(n, n, pattern), unknown(m, n, rules.free)) if rules.constant else None
        self.G: list[Term] = []
        self.Z: list[Term] = []
        restricted: set[int] = set()
        for i in modes:
            if i in rules.fixed or (not rules.constant and not _acts(coordinates, i)):
                G = S[i] if S else unknown(n, n)
                Z = coordinates.scaled_gain(rules.fixed.get(i, np.zeros((m, n)))) @ G
            else:
                G, Z = shared or (unknown(n, n, pattern), unknown(m, n, rules.free))
                G = S[i] if S else G
                if S and rules.masked and id(G) not in restricted:
                    lmi.require(G[np.nonzero(np.triu(pattern * pattern.T == 0))] == 0)
                    restricted.add(id(G))
                if rules.bound and not (shared and i):
                    bound_gain(lmi, G, Z, rules.bound, coordinates.inputs, coordinates.inverse)
            self.G.append(G)
            self.Z.append(Z)

    def user_gains(self) -> Array:
        """The solved gains in the user's units."""
        K = np.array([np.linalg.solve(value(G).T, value(Z).T).T for G, Z in zip(self.G, self.Z, strict=True)])
        return self._rules.enforce(self._coordinates.user_gain(K))


def bound_gain(lmi: Lmi, G: Term, Z: Term, bound: float, inputs: Array, sensing: Array) -> None:
    """Require `norm(diag(inputs) Z inv(G) sensing) <= bound`: the scaled gain's norm in the user's units.

    With `M = sensing sensing'` the block is `[[G + G' - mu M, Z'], [Z, bound^2 mu inv(diag(inputs))^2]] >= 0`.
    """
    size = np.linalg.norm(sensing, 2)
    M = (sensing / size) @ (sensing / size).T
    allowance = bound * (1 - GAIN_MARGIN) / (inputs * size)
    # Dividing the rows of Z keeps the numbers near 1, however loose or tight the bound.
    divisor = np.maximum(allowance, 1)
    mu = cp.Variable()
    lmi.semidefinite([[G + G.T - mu * M], [np.diag(1 / divisor) @ Z, mu * np.diag((allowance / divisor) ** 2)]])


def _acts(coordinates: Coordinates, mode: int) -> bool:
    plant = coordinates.original
    return bool(plant.B[mode].any() or plant.Dzu[mode].any())
