"""How deep an analysis goes. Sizes decide this, not the clock, so that a request always gets the same answer."""

from collections.abc import Iterator
from dataclasses import dataclass

from switchsynth.methods.paths import count_paths
from switchsynth.model.plant import Plant

MAX_DEPTH = 10
# Beyond this many states an LMI takes longer than a descent on the same inequalities.
LMI_STATES = 14


@dataclass(frozen=True)
class Budget:
    """The largest LMI of an analysis, in unknowns and in rows; and the depths to try, if the request names them."""

    unknowns: int
    rows: int
    only: int | None = None

    def affords(self, loop: Plant, depth: int) -> bool:
        """Whether to solve the LMI with paths of this length."""
        entries = loop.states * (loop.states + 1) // 2
        unknowns, rows = (count_paths(loop.successors, length) * entries for length in (depth, depth + 1))
        return loop.states <= LMI_STATES and (depth == 0 or (unknowns <= self.unknowns and rows <= self.rows))

    def depths(self, loop: Plant) -> Iterator[int]:
        """The path lengths to try in turn. Where the LMI is too large, lengths 0 and 1 go to a descent."""
        if self.only is not None:
            yield self.only
            return
        for depth in range(MAX_DEPTH + 1):
            descent_work = count_paths(loop.successors, depth + 1) * (loop.states + 4) ** 2
            if not (depth == 0 or self.affords(loop, depth) or (depth == 1 and descent_work <= 20 * self.rows)):
                return
            yield depth


ANALYSIS = Budget(unknowns=1000, rows=4000)
ONE_DEPTH = Budget(unknowns=2000, rows=30_000)
AFTER_DESIGN = Budget(unknowns=350, rows=1400)
