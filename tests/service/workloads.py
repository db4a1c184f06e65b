"""Requests whose running time the service's tests and the soak can rely on."""

import json
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[2]
FOUR_MODES: dict[str, Any] = json.loads((ROOT / "examples" / "codesign-four-modes.json").read_text())


def random_system(states: int, modes: int, seed: int = 0) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    matrices = [
        {"A": random.normal(size=(states, states)).tolist(), "B": random.normal(size=(states, 1)).tolist()}
        for _ in range(modes)
    ]
    return {"time": "discrete", "modes": matrices}


def quick(name: str = "quick") -> dict[str, Any]:
    """Certified in milliseconds."""
    return FOUR_MODES | {"name": name}


def slow(time_limit: float = 600, states: int = 14) -> dict[str, Any]:
    """Busy for tens of seconds, or until its time limit, nearly all of it in Clarabel's native code."""
    return {
        "kind": "state_feedback",
        "system": random_system(states, modes=4),
        "method": "slack",
        "optimize": "rate",
        "solver": "clarabel",
        "time_limit": time_limit,
    }
