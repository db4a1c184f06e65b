"""Gains for a local search to start from."""

from collections.abc import Iterator

import numpy as np

from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import Coordinates, natural_speed
from switchsynth.methods.search import Search
from switchsynth.model.controllers import FeedbackController
from switchsynth.model.loop_requests import FeedbackRequest
from switchsynth.model.matrix import Array

SEED = 0


def starts(search: Search[FeedbackRequest], coordinates: Coordinates, regulating: Array) -> Iterator[Array]:
    """Scaled gains that follow the rules.

    They are the best so far, the scaled state gains `regulating` fitted to the sensors, zero, and then random ones.
    """
    rules, random = GainRules.of(search.request), np.random.default_rng(SEED)
    plant = coordinates.plant if rules.output else coordinates.plant.measuring_states()

    def allowed(K: Array) -> Array:
        K = np.broadcast_to(K.mean(axis=0), K.shape) if rules.constant else K
        return coordinates.scaled_gain(rules.enforce(coordinates.user_gain(K, rules.output)), rules.output)

    controller = search.best.evidence.loop.controller
    if isinstance(controller, FeedbackController) and np.any(controller.K):
        yield coordinates.scaled_gain(np.array(controller.K), rules.output)
    fitted = regulating @ np.linalg.pinv(plant.C, 1e-9)
    yield allowed(fitted)
    yield allowed(0 * fitted)
    coupling = np.linalg.norm(plant.B, axis=(1, 2)).max() * np.linalg.norm(plant.C, axis=(1, 2)).max()
    size = max(np.abs(fitted).mean(), natural_speed(plant) / (coupling or 1))
    while True:
        yield allowed(np.asarray(random.normal(0, size * 10 ** random.uniform(-1, 0.7), fitted.shape)))
