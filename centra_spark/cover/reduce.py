"""A smaller sample with the same best groups.

- Where an item always stands next to one other that costs no more, it is struck out: in any group,
  the other can take its place. Along a road, that is most of them.
- Hyper-edges that are then equal are merged, and counted.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from centra_spark.cover.digest import Digest, once_each
from centra_spark.cover.hyperedges import Hyperedges
from centra_spark.cover.index import Cover, add_counts, empty_cover
from centra_spark.cover.merge import merge_equal
from centra_spark.cover.quota import Quota
from centra_spark.kernels.jit import kernel

_EMPTY = -1
_LONG = 8  # Only in hyper-edges of this mean size are companions worth looking for.
_WORTH_A_PASS = 0.7  # if no more than this share of the sample would stay


class Reduced:
    """The hyper-edges of a sample on a few of its items, which are numbered by their places.

    `fixed` items come first, and stay. Of the `wanted` ones, those that another makes needless go.
    """

    def __init__(
        self,
        edges: Hyperedges,
        fixed: np.ndarray,
        wanted: np.ndarray,
        quota: Quota,
        digest: Digest | None = None,
    ) -> None:
        wanted = wanted.copy()
        wanted[fixed] = False
        self.items = np.concatenate([fixed, np.flatnonzero(wanted)])
        source = digest.on(edges, self.items) if digest else once_each(edges)
        self.edges, self.copies = merge_equal(*source, self.items)
        while len(self.edges.nodes) > _LONG * len(self.copies):
            counts = np.zeros(len(self.items), np.int32)
            stays = ~_needless(self.edges, quota.among(self.items), counts)
            stays[: len(fixed)] = True
            if counts.sum(where=stays) > _WORTH_A_PASS * len(self.edges.nodes):
                break
            self.items = self.items[stays]
            self.edges, self.copies = merge_equal(self.edges, self.copies, np.flatnonzero(stays))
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
