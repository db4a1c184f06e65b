"""Figures of a closed loop, as functions with gradients.

Each measure takes the stack `M = [[F, Bw], [Cz, Dzw]]` and a step in its own unknowns, and gives an upper bound on
the logarithm of its figure. Steps are relative to the last `move`, so that they stay well scaled.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from switchsynth.methods.descent.peak import peak
from switchsynth.methods.paths import Paths
from switchsynth.model.matrix import Array


class Slope(NamedTuple):
    """A measure's value, and its gradients in the leading block of M that it reads and in its own step."""

    value: float
    loop: Array
    own: Array


class Measure(Protocol):
    """What a descent needs of a figure."""

    size: int
    figure: float
    """The figure itself, as of the last `move`."""
    unit: float
    """How much of a change in the value is significant."""

    def __call__(self, M: Array, step: Array, sharpness: float) -> Slope: ...

    def move(self, M: Array, step: Array) -> None: ...


class Factors:
    """Lyapunov matrices `P = L'L`, one per path. A step makes L into `(I + E) L`, with E triangular."""

    def __init__(self, paths: Paths, P: Array) -> None:
        self.paths, self.L = paths, np.linalg.cholesky(P).mT
        self._upper = np.triu_indices(P.shape[1])
        self.size = len(P) * len(self._upper[0])

    @property
    def P(self) -> Array:
        """The matrices."""
        return self.L.mT @ self.L

    def relative(self, step: Array) -> Array:
        """`I + E`, with the exponential of its diagonal so that it stays invertible."""
        E = np.zeros_like(self.L)
        E[:, *self._upper] = step.reshape(len(E), -1)
        diagonal = np.arange(E.shape[1])
        E[:, diagonal, diagonal] = np.exp(E[:, diagonal, diagonal])
        return E

    def whiten(self, M: Array, relative: Array) -> tuple[Array, Array, Array]:
        """Each step's matrix in the norms before and after it, and the two factors that make it so."""
        L = relative @ self.L
        left, right = _padded(L, M.shape[1])[self.paths.after], _padded(np.linalg.inv(L), M.shape[2])[self.paths.now]
        return left @ M[self.paths.mode] @ right, left, right

    def pull_back(
        self, G: Array, whitened: tuple[Array, Array, Array], relative: Array, modes: int
    ) -> tuple[Array, Array]:
        """From the gradient in the whitened matrices, those in M and in the step."""
        (X, left, right), n = whitened, self.L.shape[1]
        in_loop, in_factor = np.zeros((modes, *X.shape[1:])), np.zeros_like(self.L)
        np.add.at(in_loop, self.paths.mode, left.mT @ G @ right.mT)
        np.add.at(in_factor, self.paths.after, G[:, :n] @ X[:, :n].mT)
        np.add.at(in_factor, self.paths.now, -X[:, :, :n].mT @ G[:, :, :n])
        in_factor = in_factor @ np.linalg.inv(relative).mT
        diagonal = np.arange(n)
        in_factor[:, diagonal, diagonal] *= relative[:, diagonal, diagonal]
        return in_loop, in_factor[:, *self._upper].ravel()


def _padded(L: Array, size: int) -> Array:
    """`diag(L, I)` for each in a stack."""
    if size == L.shape[1]:
        return L
    padded = np.tile(np.eye(size), (len(L), 1, 1))
    padded[:, : L.shape[1], : L.shape[1]] = L
    return padded


class Contraction:
    """The largest norm of `F - center I` over all steps, from one path's norm to the next; the maximum is softened."""

    def __init__(self, M: Array, paths: Paths, P: Array, center: float = 0.0) -> None:
        self.factors, self._shift = Factors(paths, P), center * np.eye(P.shape[1])
        self.size, self.figure, self.unit = self.factors.size, math.inf, 1.0
        self.move(M, np.zeros(self.size))

    def __call__(self, M: Array, step: Array, sharpness: float) -> Slope:
        relative = self.factors.relative(step)
        whitened = self.factors.whiten(self._shifted(M), relative)
        squares, V = np.linalg.eigh(whitened[0].mT @ whitened[0])
        squares = np.maximum(squares, 1e-12)
        logarithms, power = np.log(squares) / 2, sharpness / self.unit
        weights = np.exp(power * (logarithms - logarithms.max()))
        G = whitened[0] @ (V * (weights / weights.sum() / squares)[:, None]) @ V.mT
        value = logarithms.max() + np.log(weights.sum()) / power
        return Slope(value, *self.factors.pull_back(G, whitened, relative, len(M)))

    def move(self, M: Array, step: Array) -> None:
        factors, X = self.factors, self._shifted(M)
        factors.L = factors.relative(step) @ factors.L
        whitened = factors.whiten(X, factors.relative(0 * step))[0]
        self.figure = max(float(np.linalg.norm(whitened, 2, axis=(1, 2)).max()), 1e-6)
        # In a finely sampled loop every step is nearly the identity, and small differences are all that there is.
        change = np.abs(np.linalg.eigvals(X) / self.figure - 1).max()
        self.unit = float(np.clip(change, 1e-6, 1))

    def _shifted(self, M: Array) -> Array:
        return M[:, : len(self._shift), : len(self._shift)] - self._shift


class Dissipation:
    """The gain gamma from w to z under switching, kept above what P proves by a logarithmic barrier."""

    unit = 1.0

    def __init__(self, paths: Paths, P: Array, gamma: float) -> None:
        self.factors, self.figure = Factors(paths, P), gamma
        self.size = self.factors.size + 1

    def __call__(self, M: Array, step: Array, sharpness: float) -> Slope:
        n, gamma, relative = self.factors.L.shape[1], self.figure * np.exp(step[-1]), self.factors.relative(step[:-1])
        columns = np.where(np.arange(M.shape[2]) < n, 1, 1 / gamma)
        whitened = self.factors.whiten(M * columns, relative)
        X = whitened[0]
        slack = np.eye(X.shape[2]) - X.mT @ X
        weight = 1 / (sharpness * X.shape[0] * X.shape[2])
        barrier = -2 * weight * np.log(np.linalg.cholesky(slack).diagonal(axis1=1, axis2=2)).sum()
        G = 2 * weight * X @ np.linalg.inv(slack)
        in_loop, in_factors = self.factors.pull_back(G, whitened, relative, len(M))
        return Slope(np.log(gamma) + barrier, in_loop * columns, np.append(in_factors, 1 - (G * X)[:, :, n:].sum()))

    def move(self, M: Array, step: Array) -> None:
        self.factors.L = self.factors.relative(step[:-1]) @ self.factors.L
        self.figure *= math.exp(step[-1])


class PeakGain:
    """The H-infinity norm of a single mode, which needs no unknowns of its own."""

    size, unit = 0, 1.0
    # Any nearer to the unit circle, and the loop is of no use and hard to prove.
    _SLOWEST_POLE = 1 - 1e-7

    def __init__(self, M: Array, states: int) -> None:
        self._states, self._angle, self.figure = states, 1.0, math.inf
        self.move(M, np.zeros(0))

    def __call__(self, M: Array, step: Array, sharpness: float) -> Slope:
        poles = np.linalg.eigvals(M[0, : self._states, : self._states])
        if np.abs(poles).max() > self._SLOWEST_POLE:
            return Slope(math.inf, np.zeros_like(M), step)
        gain, self._angle, gradient = peak(M[0], self._states, poles, self._angle)
        gain = max(gain, 1e-9)
        return Slope(math.log(gain), gradient[None] / gain, step)

    def move(self, M: Array, step: Array) -> None:
        self.figure = math.exp(self(M, step, 1).value)
