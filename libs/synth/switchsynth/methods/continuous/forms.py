"""What a quadratic form `x'Px` shows of continuous loops, and the scaling that stiff loops need."""

from dataclasses import dataclass, replace

import numpy as np

from switchsynth.lmi.scaling import Coordinates
from switchsynth.methods.claims import admit_bound, largest_ratio
from switchsynth.methods.search import rows
from switchsynth.model.certificates import DecayCertificate
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant
from switchsynth.proof.evidence import Evidence

# Below this spread of speeds one number weighs a block well enough, and keeps the LMI sparse.
_STIFF = 100.0
SLOW_LMI = 0.25
"""The `effort` above which a local search is tried before an LMI."""


def driven(A: Array, B: Array) -> Plant:
    """A plant with these stacks and no other coupling, so that nothing else bears on its scaling."""
    return replace(Plant.autonomous(A), B=B, Dzu=B[:, :0])


def derivative(F: Array, P: Array) -> Array:
    """`F'P + PF`, for one closed loop or a stack."""
    half = P @ F
    return np.asarray(half + half.swapaxes(-1, -2))


def decay_of(F: Array, P: Array) -> float:
    """The largest a with `F'P + PF <= -2aP` in every mode. Raises LinAlgError unless P is positive definite."""
    return -largest_ratio(derivative(F, P), P) / 2


def admit_decay(evidence: Evidence, coordinates: Coordinates, F: Array, P: Array) -> float | None:
    """Prove the decay that the scaled form P shows of the scaled loops F. Returns it, in the user's units."""
    form = rows(coordinates.user_form(P))
    return admit_bound(
        evidence,
        lambda decay: DecayCertificate(decay=decay, P=form),
        decay_of(F, P) * coordinates.speed,
        getattr(evidence.loop.request, "decay", None),
        lower=True,
    )


def block_weights(F: Array, slow: float) -> Array:
    """Per mode, `W = (|F + F'| + slow I)^-1/2`.

    Near `P = I`, `W (F'P + PF) W` is of size 1 in fast and slow directions alike. Without W, the margin of a stiff
    loop's slow part is lost in the solver's tolerance for its fast part.
    """
    values, vectors = np.linalg.eigh(F + F.swapaxes(1, 2))
    speeds = np.abs(values) + slow
    if speeds.max() < _STIFF * speeds.min():
        return np.tile(np.eye(F.shape[1]) / np.sqrt(speeds.mean()), (len(F), 1, 1))
    return np.asarray((vectors / np.sqrt(speeds)[:, None]) @ vectors.swapaxes(1, 2))


@dataclass(frozen=True)
class Frame:
    """Coordinates in which a nearby design has `P = I` and its slowest pole has size 1, with its block weights."""

    coordinates: Coordinates
    weights: Array

    @classmethod
    def around(cls, coordinates: Coordinates, K: Array, P: Array, pace: float, diagonal: bool) -> "Frame":
        """The frame of gains in the user's units and a scaled form. A `diagonal` one keeps masks."""
        moved = replace(coordinates.rebased(P / P.max(), diagonal), speed=pace)
        weights = block_weights(moved.plant.A + moved.plant.B @ moved.scaled_gain(K), 1)
        strengths = np.linalg.norm(weights @ moved.plant.B, axis=1).max(axis=0)
        return cls(replace(moved, inputs=moved.inputs / np.where(strengths > 0, strengths, 1)), weights)


def effort(modes: int, size: int) -> float:
    """How hard an LMI with one block of this size per mode is; 1 is about a second."""
    return modes * (0.004 + (size * (size + 1) / 2) ** 3 / 1e8)


def precision(modes: int, size: int) -> float:
    """The relative gap at which a bisection over such LMIs stops: a large problem gets fewer steps."""
    return float(np.clip(effort(modes, size) ** 1.5 / 50, 1e-4, 0.1))
