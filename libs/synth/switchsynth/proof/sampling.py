"""Zero-order-hold sampling, computed in interval arithmetic so that stiffness and units cannot spoil it."""

import math

import numpy as np
from flint import arb, arb_mat, ctx

from switchsynth.model.errors import RequestError, fault_at
from switchsynth.model.matrix import Array
from switchsynth.model.options import SystemRequest
from switchsynth.model.system import Mode, System
from switchsynth.proof.loop import require

# Each entry of a sampled system is within `TOLERANCE |true value| + FLOOR` of the true one.
TOLERANCE = 1e-12
FLOOR = 1e-100
_HELD = ("A", "B", "Bw")
_BITS = (128, 512, 2048)


def sample(request: SystemRequest) -> System | None:
    """The discrete system that a request with `sample_time` is about. Raises RequestError if it overflows."""
    if request.sample_time is None:
        return None
    modes = [_sample_mode(mode, request.sample_time) for mode in request.system.modes]
    return System(time="discrete", modes=modes, transitions=request.system.transitions)


def require_sampled(request: SystemRequest, sampled: System | None) -> None:
    """Reject a `sampled_system` that is not the request's system sampled."""
    expected = sample(request)
    require((sampled is None) == (expected is None), "sampled_system must be given exactly with sample_time")
    if sampled is None or expected is None:
        return
    unchanged = {"modes": {"__all__": set(_HELD)}}
    same_frame = sampled.model_dump(exclude=unchanged) == expected.model_dump(exclude=unchanged)
    require(same_frame and sampled.sizes == expected.sizes, "sampled_system differs from the system in more than time")
    for given, true in zip(sampled.modes, expected.modes, strict=True):
        close = np.allclose(_held_columns(given), _held_columns(true), rtol=TOLERANCE, atol=FLOOR)
        require(close, f'sampled_system: mode "{given.name}" is not the system\'s mode sampled')


def _held_columns(mode: Mode) -> Array:
    return np.hstack([matrix for key in _HELD if (matrix := getattr(mode, key))])


def _sample_mode(mode: Mode, period: float) -> Mode:
    top = _held_columns(mode)
    states, width = top.shape
    held = _exponential(np.vstack([top, np.zeros((width - states, width))]), period, states)
    if held is None:
        message = f'mode "{mode.name}" leaves the range of floating point within one sample: shorten sample_time'
        raise RequestError([fault_at(("sample_time",), message)])
    keys = [key for key in _HELD if getattr(mode, key)]
    parts = np.hsplit(held, np.cumsum([len(getattr(mode, key)[0]) for key in keys])[:-1])
    return mode.model_copy(update={key: part.tolist() for key, part in zip(keys, parts, strict=True)})


def _exponential(M: Array, period: float, rows: int) -> Array | None:
    """The first rows of `exp(M period)`, good to the last bit; None if doubles cannot hold them."""
    for bits in _BITS:
        with ctx.workprec(bits):
            entries = (arb_mat(M.tolist()) * arb(period)).exp().entries()[: rows * len(M)]
            values = [0.0 if entry.contains(0) else float(entry.mid()) for entry in entries]
            errors = [float(entry.rad()) for entry in entries]
        if all(
            math.isfinite(x) and error <= 1e-6 * (TOLERANCE * abs(x) + FLOOR)
            for x, error in zip(values, errors, strict=True)
        ):
            return np.reshape(values, (rows, len(M)))
    return None
