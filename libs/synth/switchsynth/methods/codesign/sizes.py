"""How large a controller may be, so that its exact proof stays a matter of seconds."""

import math

from switchsynth.methods.codesign.task import Task

# An exact product gains digits with every step: a sequence costs about `length^2 states^3` to prove.
_QUICK_WORK, _PROOF_WORK = 80_000_000, 3_000_000_000
# A min-switching law stores a matrix per node, and a weight per pair of nodes.
_MAX_NODES, _NODE_ENTRIES = 600, 1_500_000


def longest_provable(states: int) -> int:
    """The most steps in one sequence or period."""
    return max(math.isqrt(_PROOF_WORK // max(states, 8) ** 3), 1)


def sequence_budgets(task: Task) -> tuple[int, int]:
    """How many sequences of a mixture are quick to prove, and how many it may have at most."""
    n = task.search.plant.states
    if task.search.request.policy == "min_switching":
        most = min(_MAX_NODES, _NODE_ENTRIES // n**2) // task.horizon
        return max(most // 4, 1), max(most, 1)
    work = task.horizon**2 * n**3
    return max(_QUICK_WORK // work, 1), max(_PROOF_WORK // work, 1)
