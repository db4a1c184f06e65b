"""Witnesses against a continuous loop: a misplaced pole, or a mixture of modes that decays too slowly."""

import numpy as np

from switchsynth.methods.claims import admit_misplaced_pole, imposed_modes
from switchsynth.methods.continuous.mixtures import worst_mixture
from switchsynth.model.matrix import Array
from switchsynth.model.witnesses import MixtureWitness
from switchsynth.proof.evidence import Evidence
from switchsynth.proof.rounding import round_down

_WEIGHT_DIGITS = (2, 6, 17)
_NEARLY = 1e-6


def refute(evidence: Evidence, F: Array, decay: float) -> bool:
    """Look for a witness against an analysis of the closed loops F, and say whether there is one."""
    return admit_misplaced_pole(evidence) or admit_mixture(evidence, F, decay)


def admit_mixture(evidence: Evidence, F: Array, decay: float) -> bool:
    """Look for a mixture of the imposed modes that is slower than the decay, and say whether there is one."""
    loop = evidence.loop
    allowed = np.zeros((len(F), len(F)), dtype=bool)
    for i in imposed_modes(evidence):
        allowed[i, loop.successors[i]] = True
    mixture = worst_mixture(F, allowed)
    if mixture is None or mixture.growth < -decay * (1 + _NEARLY):
        return False
    # Short weights read better, where they are enough.
    shortened = ([round_down(float(weight), digits) for weight in mixture.weights] for digits in _WEIGHT_DIGITS)
    return any(evidence.admits(MixtureWitness(weights=weights)) for weights in shortened)
