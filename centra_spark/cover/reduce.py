"""A smaller sample with the same best groups.

- Where an item always stands next to one other that costs no more, it is struck out: in any group,
  the other can take its place. Along a road, that is most of them.
- Hyper-edges that are then equal are merged, and counted.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from centra_spark.cover.hyperedges import Hyperedges
from centra_spark.cover.index import Cover, add_counts, empty_cover
from centra_spark.cover.quota import Quota
from centra_spark.kernels.jit import kernel, step
from centra_spark.kernels.randomness import word

_EMPTY = -1
_SMALL_TABLE = 1 << 18
_LONG = 8  # Only in hyper-edges of this mean size are companions worth looking for.
_WORTH_A_PASS = 0.7  # if no more than this share of the sample would stay


class Reduced:
    """The hyper-edges of a sample on a few of its items, which are numbered by their places.

    `fixed` items come first, and stay. Of the `wanted` ones, those that another makes needless go.
    """

    def __init__(
        self, edges: Hyperedges, fixed: np.ndarray, wanted: np.ndarray, quota: Quota
    ) -> None:
        wanted = wanted.copy()
        wanted[fixed] = False
        self.items = np.concatenate([fixed, np.flatnonzero(wanted)])
        ones = np.ones(len(edges.offsets) - 1, np.int32)
        self.edges, self.copies = _merge_equal(edges, ones, self.items)
        while len(self.edges.nodes) > _LONG * len(self.copies):
            counts = np.zeros(len(self.items), np.int32)
            stays = ~_needless(self.edges, quota.among(self.items), counts)
            stays[: len(fixed)] = True
            if counts.sum(where=stays) > _WORTH_A_PASS * len(self.edges.nodes):
                break
            self.items = self.items[stays]
            self.edges, self.copies = _merge_equal(self.edges, self.copies, np.flatnonzero(stays))
        self.quota = quota.among(self.items)

    @cached_property
    def empty(self) -> Cover:
        counts = np.zeros(len(self.items), np.int32)
        add_counts(self.edges.nodes, counts)
        return empty_cover(self.edges, counts, counts > 0, self.copies)


@kernel
def _find_companions(edges: Hyperedges, counts: np.ndarray, companions: np.ndarray) -> None:
    """Leave, of each item's two neighbours in its first hyper-edge, those that it has in all."""
    for edge in range(len(edges.offsets) - 1):
        nodes, before = edges.nodes[edges.offsets[edge] : edges.offsets[edge + 1]], _EMPTY
        for place in range(len(nodes)):
            node, after = (
                nodes[place],
                np.int64(nodes[place + 1]) if place + 1 < len(nodes) else _EMPTY,
            )
            if not counts[node]:
                companions[node, 0], companions[node, 1] = before, after
            for side in range(2):
                known = companions[node, side]
                companions[node, side] = known if (known == before) | (known == after) else _EMPTY
            counts[node] += 1
            before = np.int64(node)  # type: ignore[assignment]


def _needless(edges: Hyperedges, quota: Quota, counts: np.ndarray) -> np.ndarray:
    """A mask. Also fills in the counts."""
    count = len(counts)
    others = np.full((count, 2), _EMPTY, np.int32)
    _find_companions(edges, counts, others)
    items, costs = np.arange(count)[:, None], np.ones(count) if quota.costs is None else quota.costs
    # Of two that are alike in all, the earlier one stays.
    is_better = (counts[others] > counts[items]) | (costs[others] < costs[items]) | (others < items)
    return ((others != _EMPTY) & (costs[others] <= costs[items]) & is_better).any(axis=1)


class _Merger(NamedTuple):
    numbers: np.ndarray  # each item's new one, or _EMPTY; the last stands for all later items
    codes: np.ndarray  # random, to hash sets with
    stamps: np.ndarray
    table: np.ndarray
    copies: np.ndarray


@step
def _is_stamped(merged: Hyperedges, merger: _Merger, other: int, stamp: int, size: int) -> bool:
    nodes = merged.nodes[merged.offsets[other] : merged.offsets[other + 1]]
    if len(nodes) != size:
        return False
    same = True
    for node in nodes:
        same &= merger.stamps[node] == stamp
    return same


@kernel
def _merge(edges: Hyperedges, copies: np.ndarray, merger: _Merger, merged: Hyperedges) -> int:
    """Write the distinct, non-empty sets of kept items, and return how many there are.

    Stops as soon as the table is half full.
    """
    count, table, last = 0, merger.table, np.uint32(len(merger.numbers) - 1)
    for edge in range(len(copies)):
        start = stop = merged.offsets[count]
        for node in edges.nodes[edges.offsets[edge] : edges.offsets[edge + 1]]:
            number = merger.numbers[min(node, last)]
            merged.nodes[stop] = max(number, 0)
            stop += number != _EMPTY
        if stop == start:
            continue
        code = np.int64(0)
        for node in merged.nodes[start:stop]:
            code ^= merger.codes[node]
            merger.stamps[node] = edge
        place = code & (len(table) - 1)
        while table[place] != _EMPTY and not _is_stamped(
            merged, merger, table[place], edge, stop - start
        ):
            place = (place + 1) & (len(table) - 1)
        if table[place] == _EMPTY:
            table[place], merged.offsets[count + 1] = count, stop
            count += 1
            if 2 * count == len(table):
                break
        merger.copies[table[place]] += copies[edge]
    return count


def _merge_equal(
    edges: Hyperedges, copies: np.ndarray, kept: np.ndarray
) -> tuple[Hyperedges, np.ndarray]:
    """On a small world the common items come first, and few sets differ: both fit in the cache."""
    numbers, room = np.full(kept.max(initial=0) + 2, _EMPTY, np.int32), len(edges.offsets)
    numbers[kept] = np.arange(len(kept))
    codes = word(np.zeros(1, np.uint64), np.arange(len(kept), dtype=np.uint64)).view(np.int64)
    merged = Hyperedges(np.zeros(room, np.int64), np.empty(len(edges.nodes) + 1, np.uint32))
    enough = 1 << (2 * room).bit_length()
    for size in (_SMALL_TABLE if enough > 8 * _SMALL_TABLE else enough, enough):
        stamps, table = (np.full(length, _EMPTY, np.int32) for length in (len(kept), size))
        merger = _Merger(numbers, codes, stamps, table, np.zeros(room, np.int32))
        if 2 * (count := _merge(edges, copies, merger, merged)) < size:
            break
    offsets = merged.offsets[: count + 1]
    return Hyperedges(offsets, merged.nodes[: offsets[-1]]), merger.copies[:count]
