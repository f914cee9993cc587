"""Finding the items that another can replace in any group, since it lies in all their sets."""

import numpy as np

from centra_spark.cover.hyperedges import Hyperedges
from centra_spark.cover.index import Cover
from centra_spark.cover.reduce import Reduced
from centra_spark.kernels.jit import kernel, step


@step
def _lies_within(few: np.ndarray, many: np.ndarray) -> bool:
    """Whether one rising array is part of another."""
    if few[0] < many[0] or few[-1] > many[-1]:
        return False
    place, spare = 0, len(many) - len(few)
    for taken in range(len(few)):
        while many[place] < few[taken]:
            place += 1
        if many[place] != few[taken] or place - taken > spare:
            return False
    return True


@kernel
def _mark_dominated(sets: Hyperedges, cover: Cover, costs: np.ndarray, marks: np.ndarray) -> None:
    for item in range(len(marks)):
        own = cover.holders[cover.starts[item] : cover.starts[item + 1]]
        marks[item] = not len(own)
        if not len(own):
            continue
        shortest = own[0]
        for h in own:
            if (
                sets.offsets[h + 1] - sets.offsets[h]
                < sets.offsets[shortest + 1] - sets.offsets[shortest]
            ):
                shortest = h
        for other in sets.items[sets.offsets[shortest] : sets.offsets[shortest + 1]]:
            theirs = cover.holders[cover.starts[other] : cover.starts[other + 1]]
            if len(theirs) < len(own) or costs[other] > costs[item]:
                continue
            # Of two that are alike in all, the earlier one stays.
            is_better = len(theirs) > len(own) or costs[other] < costs[item] or other < item
            if is_better and _lies_within(own, theirs):
                marks[item] = True
                break


def dominated(family: Reduced) -> np.ndarray:
    """Mask of the items that hit nothing, or nothing that one other of no greater cost misses.

    Some best group has none of them.
    """
    count, costs = len(family.items), family.quota.costs
    marks = np.zeros(count, bool)
    _mark_dominated(family.sets, family.empty, np.ones(count) if costs is None else costs, marks)
    return marks
