"""The Lyapunov-Krasovskii condition of Leite and Miranda, designed on the true loop rather than its transpose.

For `x+ = A x + Ad x(k-d) + B u` with `u = K x + Kd x(k-d)`, let `beta = max - min + 1`, `X = A_i G_i + B_i Z_i` and
`Y = sqrt(beta) (Ad_i H_i + B_i Zd_i)`. For each transition i to j and every mode l,

    [[G_i + G_i' - S_i, X', G_i'],         [[H_i + H_i' - R_l, Y'  ],
     [X,                E_i, 0  ],  > 0,    [Y,                D_il]]  > 0,    E_i + D_il < S_j.
     [G_i,              0,   R_i]]

Then `K = Z inv(G)` and `Kd = Zd inv(H)` make the loop stable under every allowed switching and every delay in the
range, with `P = inv(S)` and `Q = inv(R) / beta` as the certificate. Only beta depends on the delay.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.problem import Lmi, Term, symmetric
from switchsynth.lmi.scaling import inverses, natural_speed
from switchsynth.methods.claims import largest_ratio
from switchsynth.methods.delay.subject import Channel, Gains, Subject, bound_steps, solved_gains, values
from switchsynth.model.certificates import KrasovskiiCertificate
from switchsynth.model.matrix import Array
from switchsynth.model.system import Delay
from switchsynth.proof.evidence import Evidence

T = TypeVar("T")

# A solution is stretched to this share of the range at which it would have no margin left.
_STRETCH = 1 - 1e-6


class Solution(NamedTuple):
    """Gains with their matrices, in the subject's coordinates."""

    gains: Gains
    S: Array
    R: Array


class Krasovskii:
    """Proves ranges of delays from `shortest` up, each in the coordinates of the last proof."""

    def __init__(self, subject: Subject, shortest: int, ceiling: int, moderate: bool = False) -> None:
        self._subject, self._shortest, self._ceiling, self._moderate = subject, shortest, ceiling, moderate

    def prove(self, longest: int) -> Evidence | Failure:
        """Evidence for delays up to `longest`, or as much further towards the ceiling as the solution holds."""
        beta = longest - self._shortest + 1
        return solve(self._subject, beta, self._moderate, lambda solution: self._admit(solution, beta))

    def _admit(self, solution: Solution, beta: int) -> Evidence | None:
        subject, widest = self._subject, self._ceiling - self._shortest + 1
        P, Q = inverses(solution.S), inverses(solution.R)
        attained = int(min(_attained_beta(subject, solution.gains, P, Q) * _STRETCH, widest))
        evidence = subject.evidence_for(solution.gains)
        for count in sorted({max(attained, beta), beta}, reverse=True):
            delay = Delay(min=self._shortest, max=self._shortest + count - 1)
            certificate = KrasovskiiCertificate(delay=delay, P=subject.user_forms(P), Q=subject.user_forms(Q / count))
            if evidence.admits(certificate):
                self._subject = subject.rebased(solution.S)
                return evidence
        return None


def solve(subject: Subject, beta: int, moderate: bool, accept: Callable[[Solution], T | None]) -> T | Failure:
    """Maximise the margin for beta delays, until a solution is accepted. `moderate` trades margin for smaller gains."""
    lmi, plant = Lmi(subject.solver), subject.coordinates.plant
    # R is left out of the normalisation: it is large along slow motions, and would crowd S out.
    S, R = subject.forms(lmi.lyapunov), subject.forms(symmetric)
    present = Channel(lmi, subject, plant.A, subject.present, None if subject.per_mode else S)
    delayed = Channel(lmi, subject, plant.Ad, subject.delayed, None if subject.per_mode else R)
    # Where the whole plant is slow, the unknown `pace R` stays near 1.
    pace = min(natural_speed(subject.coordinates.original), 1.0) or 1.0
    E = [_present_image(lmi, present, i, S[i], R[i], pace) for i in range(plant.modes)]
    D = [[delayed.image(i, R[past], beta / pace) for past in subject.earlier] for i in range(plant.modes)]
    bound_steps(lmi, subject, S, E, D)
    if moderate:
        present.charge_effort(S)
        delayed.charge_effort(R)
    return lmi.solve(lambda: accept(Solution(solved_gains(present, delayed), values(S), values(R) / pace)))


def _present_image(lmi: Lmi, present: Channel, mode: int, S: Term, R: Term, pace: float) -> Term:
    """E, an upper bound on `F inv(inv(S) - pace inv(R)) F'`."""
    if slack := present.slack(mode):
        (G, X), E = slack, symmetric(S.shape[0])
        lmi.positive([[G + G.T - S], [X, E], [np.sqrt(pace) * G, None, R]])
        return E
    # With no gain to design a smaller block does, for that inverse is `S + pace S inv(R - pace S) S`.
    V = symmetric(S.shape[0])
    lmi.positive([[S]])
    lmi.positive([[V], [S, R - pace * S]])
    return present.image(mode, S + pace * V, 1.0)


def _attained_beta(subject: Subject, gains: Gains, P: Array, Q: Array) -> float:
    """The largest beta with `[F, sqrt(beta) Fd]' P_j [F, sqrt(beta) Fd] <= diag(P_i - Q_i, Q_l)`."""
    worst = 0.0
    for i, (F, Fd) in enumerate(zip(*subject.closed(gains), strict=True)):
        after = P[subject.following(i)]
        cross = F.T @ after @ Fd
        needed = Fd.T @ after @ Fd + cross.swapaxes(1, 2) @ np.linalg.solve(P[i] - Q[i] - F.T @ after @ F, cross)
        worst = max(worst, largest_ratio(needed[:, None], Q[subject.earlier]))
    return 1 / worst if worst > 0 else np.inf
