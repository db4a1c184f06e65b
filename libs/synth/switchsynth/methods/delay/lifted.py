"""One quadratic Lyapunov function of the stacked past: `L'PL < P` for every mode and delay.

It sees how short the delays are, so it covers loops that long delays would destabilise. A free P is the strongest
choice, but its LMI grows steeply with the delay. A P built from sums over the past reaches further in size.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.problem import Lmi, Term, unknown, value
from switchsynth.lmi.scaling import symmetrised
from switchsynth.methods.delay.stacking import selectors, stacked
from switchsynth.methods.delay.subject import Gains, Subject
from switchsynth.methods.search import rows
from switchsynth.model.certificates import LiftedCertificate
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant
from switchsynth.model.system import Delay
from switchsynth.proof.evidence import Evidence

# With N stacked states and one inequality per mode and delay, the exact check costs about `inequalities * N^2`,
# and solving for a free P costs `inequalities * N^6`.
MAX_STATES = 128
MAX_CHECK_WORK = 3e5
MAX_FREE_WORK = 1.5e9


def longest_summed(loop: Plant, shortest: int) -> int:
    """The longest delay that `prove_summed` takes on; below `shortest` if there is none."""
    return _longest(loop, shortest, lambda count, size: count * size**2 <= MAX_CHECK_WORK)


def longest_free(loop: Plant, shortest: int) -> int:
    """The same for `prove_free`. A single inequality is solved as an equation, which is cheap."""
    return _longest(loop, shortest, lambda count, size: count == 1 or count * size**6 <= MAX_FREE_WORK)


def _longest(loop: Plant, shortest: int, affordable: Callable[[int, int], bool]) -> int:
    delay = shortest
    while (size := loop.states * (delay + 1)) <= MAX_STATES and affordable(loop.modes * (delay - shortest + 1), size):
        delay += 1
    return delay - 1


def prove_free(subject: Subject, shortest: int, longest: int) -> Evidence | Failure:
    """Solve for every entry of P."""
    loop = subject.coordinates.plant
    steps = [stacked(loop, [step], longest) for step in product(range(loop.modes), range(shortest, longest + 1))]
    if len(steps) == 1:
        if not np.abs(np.linalg.eigvals(steps[0])).max() < 1:
            return Failure.NOT_FOUND
        solved = np.asarray(solve_discrete_lyapunov(steps[0].T, np.eye(len(steps[0]))), dtype=float)
        return _admit(subject, solved, shortest, longest) or Failure.TROUBLE
    lmi = Lmi(subject.solver)
    P = lmi.lyapunov(len(steps[0]))
    lmi.positive([[P]])
    for L in steps:
        lmi.positive([[P - L.T @ P @ L]])
    return lmi.solve(lambda: _admit(subject, value(P), shortest, longest))


def prove_summed(subject: Subject, shortest: int, longest: int) -> Evidence | Failure:
    """Solve for a functional of five small matrices, whatever the delay, and write it out as P.

    It sums `x'Qx` and `e'Re`, with e the change in one step, over the near past (up to `shortest`) and the far past.
    The sums of `e'Re` are bounded by Jensen's inequality and, across the unknown delay, by reciprocal convexity.
    """
    loop, lmi = subject.coordinates.plant, Lmi(subject.solver)
    P, Q_near, Q_far, R_near, R_far = forms = [lmi.lyapunov(loop.states) for _ in range(5)]
    for form in forms:
        lmi.positive([[form]])
    C, spread = unknown(loop.states, loop.states), longest - shortest
    lmi.positive([[R_far], [C.T, R_far]])
    # x(k), x(k-shortest), x(k-d) and x(k-longest), of which some may be one and the same.
    blocks = np.cumsum([0, shortest > 0, spread > 0, spread > 0])
    now, near, delayed, far = np.array(selectors(loop.states, int(blocks[-1]) + 1))[blocks]
    cross = (near - delayed).T @ C @ (delayed - far)
    released = _at(now, P - Q_near) + _at(near, Q_near - Q_far) + _at(far, Q_far) + _at(now - near, R_near)
    released += _at(near - delayed, R_far) + _at(delayed - far, R_far) + cross + cross.T
    for F, Fd in zip(loop.A, loop.Ad, strict=True):
        after = F @ now + Fd @ delayed
        lmi.positive([[released - _at(after, P) - _at(after - now, shortest**2 * R_near + spread**2 * R_far)]])
    return lmi.solve(lambda: _admit(subject, _written_out(forms, shortest, longest), shortest, longest))


def _written_out(forms: list[Term], shortest: int, longest: int) -> Array:
    """The functional as a quadratic form of the stacked past."""
    P, Q_near, Q_far, R_near, R_far = map(value, forms)
    x, spread = selectors(len(P), longest + 1), longest - shortest
    total: Array = _at(x[0], P)
    for age in range(1, longest + 1):
        R = shortest * max(shortest - age + 1, 0) * R_near + spread * min(longest - age + 1, spread) * R_far
        total += _at(x[age], Q_near if age <= shortest else Q_far) + _at(x[age - 1] - x[age], R)
    return total


def _at(signal: Term, form: Term) -> Term:
    """The quadratic form of this signal."""
    return signal.T @ form @ signal


def _admit(subject: Subject, P: Array, shortest: int, longest: int) -> Evidence | None:
    evidence, into = subject.evidence_for(Gains()), np.kron(np.eye(longest + 1), subject.coordinates.inverse)
    certificate = LiftedCertificate(delay=Delay(min=shortest, max=longest), P=rows(symmetrised(_at(into, P))))
    return evidence if evidence.admits(certificate) else None
