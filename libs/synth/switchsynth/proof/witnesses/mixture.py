"""A convex combination of modes, which fast switching approaches, that does not decay as asked."""

from fractions import Fraction

from switchsynth.model.loop_requests import LoopRequest
from switchsynth.model.witnesses import MixtureWitness
from switchsynth.proof.exact import total
from switchsynth.proof.loop import Loop, require
from switchsynth.proof.roots import all_left_of, any_right_of, characteristic
from switchsynth.proof.witnesses.shown import Shown, is_imposed, require_no_region


def show(loop: Loop, request: LoopRequest, witness: MixtureWitness) -> Shown:
    """The combination has a pole right of `-decay`, or on that line if it is one mode alone."""
    weights = witness.weights
    require(not loop.discrete, "does not apply to discrete time")
    require(len(weights) == len(loop.modes), "there must be one weight for each mode")
    require(min(weights) >= 0 < max(weights), "the weights must not be negative, nor all zero")
    used = [i for i in loop.modes if weights[i]]
    require_no_region(loop, used)
    require(all(set(used) <= set(loop.successors[i]) for i in used), "a transition among its modes is not allowed")
    polynomial = characteristic(total([loop.F[i] * weights[i] for i in used]))
    line = -Fraction(request.decay or 0) * sum(map(Fraction, weights))
    # Switching only approaches a mixture, so a pole on the line shows nothing unless no switching is needed.
    too_slow = any_right_of(polynomial, line) if len(used) > 1 else not all_left_of(polynomial, line)
    require(too_slow, "the mixture decays as asked")
    signal = f"switching quickly among {loop.label(used)}" if len(used) > 1 else f"staying in {loop.label(used)}"
    outcome = f"does not decay faster than {request.decay:.15g}" if request.decay else "does not decay"
    return Shown(f"when {signal} the state {outcome}", all(is_imposed(loop, i) for i in used))
