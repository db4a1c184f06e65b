"""Output gains as unknowns, through a slack that the output matrix does not mix.

Take T with `C T = [I, 0]` and G block lower triangular in those coordinates. In the plant's own coordinates, where the
Lyapunov matrices must stay, that reads `C G = N R` where R' is the first columns of T. So `K C G = L R` with
`L = K N`, and the design is linear in G, N and L. T is chosen so that a guess at G has this form.
The input side is the same on the transposed plant.
"""

import numpy as np

from switchsynth.lmi.gains import GainRules, bound_gain, slack_pattern
from switchsynth.lmi.problem import Lmi, Term, unknown, value
from switchsynth.lmi.scaling import Coordinates
from switchsynth.model.matrix import Array

_RANK_TOLERANCE = 1e-9


class OutputGains:
    """One `G[i]` and `Z[i] = K_i C_i G[i]` per mode; if `dual`, for the transposed plant and gain."""

    def __init__(self, lmi: Lmi, coordinates: Coordinates, rules: GainRules, guess: Array, dual: bool) -> None:
        self._coordinates, self._rules, self._dual = coordinates, rules, dual
        self._lmi, self._free = lmi, rules.free.T if dual else rules.free
        plant = coordinates.plant.transposed() if dual else coordinates.plant
        shared = self._new_factors(plant.C) if rules.constant and not rules.fixed else None
        self.G: list[Term] = [unknown(plant.states, plant.states) for _ in plant.C]
        self.Z: list[Term] = []
        self._factors: dict[int, tuple[Term, Term]] = {}
        for i, (C, G) in enumerate(zip(plant.C, self.G, strict=True)):
            if i in rules.fixed or not (shared or (C.any() and (plant.B[i].any() or plant.Dzu[i].any()))):
                K = coordinates.scaled_gain(rules.fixed.get(i, np.zeros(rules.free.shape)), output=True)
                self.Z.append((K.T if dual else K) @ C @ G)
                continue
            N, L = self._factors[i] = shared or self._new_factors(C[None])
            root = np.linalg.cholesky(guess[i] / np.trace(guess[i]))
            R = (root @ np.linalg.pinv(C @ root, _RANK_TOLERANCE)).T
            if C.any():
                lmi.require(C @ G == N @ R)
            self.Z.append(L @ R)

    def _new_factors(self, C: Array) -> tuple[Term, Term]:
        (inputs, outputs), scales = self._free.shape, self._coordinates
        N, L = unknown(outputs, outputs, slack_pattern(self._free)), unknown(inputs, outputs, self._free)
        if np.linalg.matrix_rank(C, rtol=_RANK_TOLERANCE).max() < outputs:
            self._lmi.positive([[N + N.T]])  # with redundant sensors, nothing else keeps N invertible
        if self._rules.bound:
            acting, sensing = (1 / scales.outputs, scales.inputs) if self._dual else (scales.inputs, 1 / scales.outputs)
            bound_gain(self._lmi, N, L, self._rules.bound, acting, np.diag(sensing))
        return N, L

    def user_gains(self) -> Array:
        """The solved gains in the user's units."""
        K = np.zeros((len(self.G), *self._free.shape))
        for i, (N, L) in self._factors.items():
            K[i] = np.linalg.solve(value(N).T, value(L).T).T
        return self._rules.enforce(self._coordinates.user_gain(K.mT if self._dual else K, output=True))
