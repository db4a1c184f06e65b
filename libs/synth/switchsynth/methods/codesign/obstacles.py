"""A reason, seen in floating point and so not a proof, why no horizon can succeed."""

import numpy as np

from switchsynth.model.matrix import Array
from switchsynth.model.plant import Plant

_RANK_TOLERANCE = 1e-13
_VOLUME_TOLERANCE = 1e-13


def obstacle(plant: Plant) -> str | None:
    """Advice if no mode shrinks volume in the states that no input reaches. The plant should be balanced.

    Every product then has a determinant of 1 or more there, and so has any mean of the forms `F'WF` relative to W.
    """
    free = _unreached(plant)
    if not free.shape[1] or np.linalg.slogdet(free.T @ plant.A @ free).logabsdet.min() < -_VOLUME_TOLERANCE:
        return None
    if free.shape[1] == plant.states:
        return (
            "No horizon will help, since no mode shrinks volume (every |det A| is at least 1) and no input acts: "
            "add an input or a contracting mode. A law of another kind may still exist."
        )
    return (
        f"No horizon will help, since no input reaches {free.shape[1]} of the {plant.states} state directions and no "
        "mode shrinks volume in them: add an input or a mode that acts there."
    )


def _unreached(plant: Plant) -> Array:
    """An orthonormal basis of the complement of the least subspace that holds every B and that every A keeps."""
    free, images, size = np.eye(plant.states), plant.B, np.abs(plant.B).max(initial=0)
    while images.size and free.size:
        # The triangle of a QR factorisation has the same singular vectors, and is small however many the modes.
        triangle = np.linalg.qr((free.T @ images).swapaxes(1, 2).reshape(-1, free.shape[1]), mode="r")
        _, values, Vt = np.linalg.svd(triangle)
        reached, free = np.hsplit(free @ Vt.T, [np.count_nonzero(values > _RANK_TOLERANCE * size)])
        images, size = plant.A @ reached, np.abs(plant.A).max()
    return free
