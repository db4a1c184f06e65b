"""Exact tests of definiteness. Floating point only suggests a short proof; integers decide."""

import math

import numpy as np
from flint import fmpz_mat

from switchsynth.model.matrix import Array
from switchsynth.proof.exact import Exact

# Up to this size, elimination is quicker than any shortcut.
_SMALL = 8


def is_positive_definite(M: Exact) -> bool:
    """Whether M is symmetric and positive definite."""
    size = M.shape[0]
    if not M.is_symmetric() or any(M.integers[i, i] <= 0 for i in range(size)):
        return False
    verdict = _decide_by_congruence(M.integers) if size > _SMALL else None
    return _has_positive_minors(M.integers) if verdict is None else verdict


def is_positive_semidefinite(M: Exact) -> bool:
    """Whether the symmetric M has no negative eigenvalue: then `det(sI + M)` has no negative coefficient."""
    return is_positive_definite(M) or all(c >= 0 for c in (-M.integers).charpoly().coeffs())


def relative_margin(X: Exact, Y: Exact) -> float:
    """About the least eigenvalue of `Y - X`, in coordinates where `|X| + |Y|` has a unit diagonal. Not a proof."""
    shift = max(X.shift, Y.shift)
    below, above = X.over(shift), Y.over(shift)
    scales = [math.isqrt(int(abs(below[i, i]) + abs(above[i, i]))) + 1 for i in range(X.shape[0])]
    return float(np.linalg.eigvalsh(_divided(above - below, scales))[0])


def _has_positive_minors(M: fmpz_mat) -> bool:
    """Sylvester's test: with no row exchanged, the pivots of fraction-free elimination are the leading minors."""
    exchanges, _, _, upper = M.fflu()
    return bool(exchanges.is_one()) and all(upper[i, i] > 0 for i in range(M.nrows()))


def _decide_by_congruence(M: fmpz_mat) -> bool | None:
    """Yes if some `T M T'` is strictly diagonally dominant, no if some `v'Mv <= 0`; None if neither was found."""
    scales = [1 << (int(M[i, i]).bit_length() // 2) for i in range(M.nrows())]
    try:
        values, vectors = np.linalg.eigh(_divided(M, scales))
    except OverflowError:
        return None
    suggestion = vectors.T[:1] if values[0] <= 0 else (vectors / np.sqrt(values)).T
    largest = max(scales)
    rounded = np.rint(suggestion * (2.0**52 / np.abs(suggestion).max())).tolist()
    T = fmpz_mat([[int(x) * (largest // scale) for x, scale in zip(row, scales, strict=True)] for row in rounded])
    rows = (T * M * T.transpose()).tolist()
    if values[0] <= 0:
        return False if rows[0][0] <= 0 else None
    return all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows)) or None


def _divided(M: fmpz_mat, scales: list[int]) -> Array:
    """`M[i, j] / (scales[i] scales[j])` in floating point."""
    return np.array(
        [
            [int(entry) / (down * across) for entry, across in zip(row, scales, strict=True)]
            for row, down in zip(M.tolist(), scales, strict=True)
        ]
    )
