"""A pole that lies where it must not, and that no allowed gain moves."""

from collections.abc import Iterator

from flint import fmpq_poly

from switchsynth.model.loop_requests import DesignRequest, LoopRequest
from switchsynth.model.witnesses import PoleWitness
from switchsynth.proof.loop import Loop, ProofError, require
from switchsynth.proof.roots import all_inside_disk, all_left_of, approximate_roots, characteristic, uncontrollable
from switchsynth.proof.witnesses.shown import Shown, rate_limit


def show(loop: Loop, request: LoopRequest, witness: PoleWitness) -> Shown:
    """An immovable pole is outside `poles`, or outside the stable region in a mode that may repeat."""
    require(not loop.system.delay, "does not apply with a delay")
    (mode,) = loop.indices([witness.mode])
    may_repeat = mode in loop.successors[mode] and not loop.system.modes[mode].region
    for why, polynomial in _immovable(loop, request, mode):
        if misplaced := _misplaced(polynomial, request, may_repeat):
            return Shown(f"{loop.label([mode])} has a pole at {misplaced}{why}", refutes=True)
    raise ProofError(f"{loop.label([mode])} has no immovable pole outside the region asked for")


def _immovable(loop: Loop, request: LoopRequest, mode: int) -> Iterator[tuple[str, fmpq_poly]]:
    """Polynomials whose roots are poles under every allowed gain, each with the reason."""
    if not isinstance(request, DesignRequest):
        yield "", characteristic(loop.F[mode])
    elif fixed := (request.fixed_gains or {}).get(loop.names[mode]):
        yield ", and its gain is fixed", characteristic(loop.step(mode, fixed, request.measured == "outputs"))
    else:
        yield ", and no input moves it", uncontrollable(loop.A[mode], loop.B[mode])
        if request.measured == "outputs":
            yield ", and no output sees it", uncontrollable(loop.A[mode].T, loop.matrix(mode, "C").T)


def _misplaced(polynomial: fmpq_poly, request: LoopRequest, may_repeat: bool) -> str | None:
    """The worst root and the region that it misses, in words; None if all are in place."""
    disks = [(request.poles.radius, request.poles.center)] if request.poles and request.poles.radius else []
    if may_repeat and request.discrete:
        disks.append((rate_limit(request), 0.0))
    for radius, center in disks:
        if not all_inside_disk(polynomial, radius, center):
            worst = max(approximate_roots(polynomial), key=lambda root: abs(root - center))
            return f"{_spell(worst)}, not inside the disk of radius {radius:.15g} about {center:.15g}"
    line = 0.0 - (request.decay or 0)
    if may_repeat and not request.discrete and not all_left_of(polynomial, line):
        worst = max(approximate_roots(polynomial), key=lambda root: root.real)
        return f"{_spell(worst)}, whose real part is not below {line:.15g}"
    return None


def _spell(pole: complex) -> str:
    return f"{pole.real:.6g} ± {abs(pole.imag):.6g}i" if pole.imag else f"{pole.real:.6g}"
