"""Drawing samples in the order of their origins, so that those with one origin share a search.

A sample's first random number picks its origin, and a larger number never picks an earlier node. So
a job is split by that number, and not by the samples' own. Each sample is still what it would be
if it were drawn alone, and the driver puts it back in its place.
"""

from collections.abc import Sequence

import numpy as np

from centra_spark.cover.hyperedges import Hyperedges
from centra_spark.graph.csr import Arrays
from centra_spark.kernels.jit import kernel
from centra_spark.kernels.randomness import unit, word
from centra_spark.measures.base import Output

_FIRST_ROLL = np.uint64(1)
_WORTH_SHARING = 1e9  # samples times arcs. With less, it may not repay compiling these kernels.


def can_share(arrays: Arrays) -> bool:
    """Whether each sample searches around its origin, in a graph that is the same for all."""
    return "radius" in arrays and "chances" not in arrays


def is_worth_sharing(arrays: Arrays, samples: int) -> bool:
    return can_share(arrays) and samples * len(arrays["out_targets"]) > _WORTH_SHARING


@kernel
def _find(
    key: np.uint64, first: int, count: int, part: tuple[float, float], found: np.ndarray
) -> int:
    size = 0
    for number in range(first, first + count):
        roll = unit(word(word(key, np.uint64(number)), _FIRST_ROLL))
        if (part[0] <= roll) & (roll < part[1]):
            found[size] = number
            size += 1
    return size


def numbers_within(key: np.uint64, numbers: range, part: tuple[float, float]) -> np.ndarray:
    """Those of these samples whose first random number lies in this part of [0, 1)."""
    found = np.empty(len(numbers), np.int64)
    return found[: _find(key, numbers.start, len(numbers), part, found)].copy()


def by_origin(seeds: np.ndarray) -> np.ndarray:
    """The order in which to draw the samples that have these seeds."""
    return np.argsort(word(seeds, np.full(1, _FIRST_ROLL)))


@kernel
def _scatter(drawn: Output, places: np.ndarray, sets: Hyperedges) -> None:
    start = 0
    for h in range(len(places)):
        source = drawn.items[start : start + drawn.sizes[h]]
        target = sets.items[sets.offsets[places[h]] :]
        for place in range(len(source)):
            target[place] = source[place]
        start += len(source)


def in_place(parts: Sequence[tuple[Output, np.ndarray]], before: np.ndarray) -> Output:
    """Put hyper-edges at their places, which count from 0. The items follow those of `before`."""
    sizes = np.zeros(sum(len(places) for _, places in parts), np.int64)
    for drawn, places in parts:
        sizes[places] = drawn.sizes
    offsets = np.cumsum(np.append(len(before), sizes))
    sets = Hyperedges(offsets, np.empty(offsets[-1], np.uint32))
    sets.items[: len(before)] = before
    for drawn, places in parts:
        _scatter(Output(drawn.sizes.astype(np.int64), drawn.items), places, sets)
    return Output(sizes, sets.items)
