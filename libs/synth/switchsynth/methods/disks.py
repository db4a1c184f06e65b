"""Prove where each mode's poles lie. One mode alone needs no LMI, only a Lyapunov equation."""

from collections.abc import Callable

import numpy as np

from switchsynth.lmi.scaling import balance
from switchsynth.methods.search import stack
from switchsynth.model.certificates import Certificate, DiskCertificate
from switchsynth.model.loop_requests import LoopRequest
from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant
from switchsynth.proof.evidence import Evidence
from switchsynth.proof.rounding import rate_digits, round_up

# Near a repeated pole the matrix that proves a tight radius does not fit in doubles, so the room widens by steps.
_ROOM = (1e-6, 1e-5, 1e-4, 5e-4, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0)
_DOUBLINGS = 52


def admit_poles(evidence: Evidence, F: Array) -> float | None:
    """Prove the radius of the closed loops' poles about the request's centre, if it bounds or minimises one."""
    request = evidence.loop.request
    if isinstance(request, LoopRequest) and request.poles:
        return _admit_disk(evidence, F, request.poles.center, request.poles.radius)
    return _admit_disk(evidence, F, 0.0) if getattr(request, "optimize", None) == "radius" else None


def _admit_disk(evidence: Evidence, F: Array, center: float, asked: float | None = None) -> float | None:
    def certificate(radius: float, P: Array) -> Certificate:
        return DiskCertificate(center=center, radius=radius, P=stack(P))

    return admit_spectral_radius(evidence, F - center * np.eye(F.shape[1]), certificate, asked)


def admit_spectral_radius(
    evidence: Evidence, X: Array, certificate: Callable[[float, Array], Certificate], asked: float | None = None
) -> float | None:
    """Prove `X_i' P_i X_i < r^2 P_i` for the least r that can be found, and return it. `asked` is tried too."""
    coordinates = balance(Plant.autonomous(X), continuous=True)
    scaled, unit = coordinates.plant.A, coordinates.speed
    largest = float(np.abs(np.linalg.eigvals(scaled)).max()) * unit
    radii = [largest + room * (largest if largest > _ROOM[0] * unit else unit) for room in _ROOM]
    if asked and largest < asked:
        radii.append(largest + (asked - largest) / 50)
    rounded = {round_up(radius, rate_digits(radius)) for radius in radii if np.isfinite(radius)}
    for radius in sorted(rounded | ({asked} if asked and largest < asked else set())):
        P = coordinates.user_form(lyapunov_sum(scaled * (unit / (largest / 2 + radius / 2))))
        if np.isfinite(P).all() and evidence.admits(certificate(radius, P)):
            return radius
    return None


def lyapunov_sum(X: Array) -> Array:
    """For a stack of stable matrices, P with `X'PX + I = P`. Summing by doubling keeps it positive definite."""
    P = np.broadcast_to(np.eye(X.shape[1]), X.shape).copy()
    for _ in range(_DOUBLINGS):
        P, X = P + X.mT @ P @ X, X @ X
        if not np.abs(X).max() > 1e-20:
            break
    return P
