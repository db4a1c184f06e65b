"""Search for the allowed periodic switching that grows fastest. No solver is needed."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from switchsynth.model.matrix import Array

MAX_LENGTH = 40
# The default effort, about a fifth of a second, in products weighted by their size.
WORK = 1_500_000
_OVERRUN = 4  # even the narrowest search of a large plant ends at this multiple
_GAIN_WORTH_A_LONGER_CYCLE = 1e-9


class Cycle(NamedTuple):
    """Mode positions in time order, and their growth per step in floating point."""

    modes: tuple[int, ...]
    growth: float


def worst_cycle(
    matrices: Array,
    successors: Sequence[Sequence[int]],
    among: Collection[int] | None = None,
    work: float = WORK,
    checkpoint: Callable[[], None] = lambda: None,
) -> Cycle | None:
    """Gripenberg's branch and bound, over the modes `among` (by default all); None if no cycle was found.

    A path is dropped once its norm shows that it cannot start a better cycle. Where more survive than `work`
    allows, those of largest norm go on, so well-scaled matrices give a better search.
    """
    count, size = matrices.shape[:2]
    usable = np.isin(np.arange(count), list(range(count) if among is None else among))
    allowed = np.array([np.isin(np.arange(count), following) for following in successors]) & usable
    longest = max(MAX_LENGTH, 0 if allowed[usable][:, usable].all() else 2 * count)
    width = max(int(work / (longest * (size + 3) ** 2 * max(allowed.sum(axis=1).max(), 1))), 2)
    paths, products, logs = np.flatnonzero(usable)[:, None], matrices[usable], np.zeros(usable.sum())
    best: Cycle | None = None
    spent = 0
    for length in range(1, longest + 1):
        checkpoint()
        products, logs = _normalised(products, logs)
        floor = np.log(best.growth) + _GAIN_WORTH_A_LONGER_CYCLE if best and best.growth else -np.inf
        alive = logs / length > floor
        paths, products, logs = paths[alive], products[alive], logs[alive]
        closed = np.flatnonzero(allowed[paths[:, -1], paths[:, 0]])
        if len(closed):
            growths = (np.abs(np.linalg.eigvals(products[closed])).max(axis=1)) ** (1 / length)
            growths *= np.exp(logs[closed] / length)
            if not best or growths.max() > np.exp(floor):
                best = Cycle(_primitive(paths[closed[growths.argmax()]].tolist()), float(growths.max()))
        # Every pair of modes is looked at, where that is affordable.
        every_pair = length == 1 and allowed.sum() * (size + 3) ** 2 <= work
        kept = np.argsort(-logs, kind="stable")[: count if every_pair else width]
        parents, following = np.nonzero(allowed[paths[kept, -1]])
        spent += len(parents) * (size + 3) ** 2
        if not len(parents) or usable.sum() == 1 or spent > _OVERRUN * work:
            break
        parents = kept[parents]
        paths = np.column_stack([paths[parents], following])
        products, logs = matrices[following] @ products[parents], logs[parents]
    return best


def _normalised(products: Array, logs: Array) -> tuple[Array, Array]:
    """Products of unit Frobenius norm, with the logarithms of the factors taken out: long ones would overflow."""
    largest = np.abs(products).max(axis=(1, 2), keepdims=True, initial=0)
    products = np.divide(products, largest, out=np.zeros_like(products), where=largest > 0)
    norms = np.maximum(np.linalg.norm(products, axis=(1, 2), keepdims=True), 1)
    with np.errstate(divide="ignore"):
        return products / norms, logs + (np.log(largest) + np.log(norms))[:, 0, 0]


def _primitive(modes: list[int]) -> tuple[int, ...]:
    """The shortest word that the cycle repeats."""
    period = next(k for k in range(1, len(modes) + 1) if modes == modes[:k] * (len(modes) // k))
    return tuple(modes[:period])
