"""A periodic switching signal under which the state grows at least so fast."""

from fractions import Fraction

from switchsynth.model.loop_requests import LoopRequest
from switchsynth.model.witnesses import CycleWitness
from switchsynth.proof.exact import Exact
from switchsynth.proof.loop import Loop, require
from switchsynth.proof.roots import all_inside_disk, characteristic
from switchsynth.proof.witnesses.shown import Shown, is_imposed, rate_limit, require_no_region

MAX_LIFTED_SIZE = 1000
_STEPS_NAMED = 12


def show(loop: Loop, request: LoopRequest, witness: CycleWitness) -> Shown:
    """The product over the cycle has spectral radius at least `growth^L`."""
    modes = loop.indices(witness.modes)
    require(loop.discrete, "does not apply to continuous time")
    require(modes, "the cycle is empty")
    require(witness.growth > 0, "growth must be positive")
    require_no_region(loop, modes)
    for pair in zip(modes, [*modes[1:], modes[0]], strict=True):
        require(pair[1] in loop.successors[pair[0]], f"the transition of {loop.label(pair)} is not allowed")
    polynomial = characteristic(_product(loop, modes, witness.delays))
    require(not all_inside_disk(polynomial, Fraction(witness.growth) ** len(modes)), "the cycle grows less than stated")
    refutes = witness.growth >= rate_limit(request) and all(is_imposed(loop, i) for i in modes)
    return Shown(_describe(loop, modes, witness), refutes, witness.growth)


def _product(loop: Loop, modes: tuple[int, ...], delays: list[int] | None) -> Exact:
    allowed = loop.system.delay
    require((delays is None) == (allowed is None), "delays must be given exactly when the system has a delay")
    if delays is None or allowed is None:
        M = loop.identity
        for i in modes:
            M = loop.F[i] @ M
        return M
    require(len(delays) == len(modes), "there must be one delay for each step")
    require(allowed.min <= min(delays) and max(delays) <= allowed.longest, "a delay is outside the system's range")
    require(loop.sizes.states * (max(delays) + 1) <= MAX_LIFTED_SIZE, "the delays are too long to check")
    return loop.lifted(list(zip(modes, delays, strict=True)), max(delays))


def _describe(loop: Loop, modes: tuple[int, ...], witness: CycleWitness) -> str:
    rest = f", ... ({len(modes)} steps)" if len(modes) > _STEPS_NAMED else ""
    signal = f"repeating {loop.label(modes[:_STEPS_NAMED])}{rest}"
    if witness.delays and len(set(witness.delays)) == 1:
        signal += f" at delay {witness.delays[0]}"
    elif witness.delays:
        signal += f" with delays {', '.join(map(str, witness.delays[:_STEPS_NAMED]))}{rest and ', ...'}"
    return f"{signal} multiplies the state by at least {witness.growth:.15g} a step"
