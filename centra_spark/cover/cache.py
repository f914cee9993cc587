"""What is kept of a growing sample, so that a round reads only the hyper-edges that are new.

On a small world, a few hundred common items are all that a round asks about, and millions of
hyper-edges make few distinct sets of them. Answers are the same with a digest as without.
"""

from __future__ import annotations

import numpy as np

from centra_spark.cover.hyperedges import Hyperedges, extended, no_hyperedges
from centra_spark.cover.index import add_counts
from centra_spark.cover.merge import merge_equal

LARGE = 1_000_000  # items in all of a sample's hyper-edges
_MARGIN = 0.8  # of the least count asked for: the next round asks for nearly the same items

Counted = tuple[Hyperedges, np.ndarray]  # with the number of copies of each


def once_each(sets: Hyperedges) -> Counted:
    return sets, np.ones(len(sets.offsets) - 1, np.int32)


class SampleCache:
    """Each call takes the whole sample, which must start with that of the call before."""

    def __init__(self, item_count: int) -> None:
        self._counts, self._counted = np.zeros(item_count, np.int32), 0
        self._start(np.zeros(item_count, bool))

    def _start(self, kept: np.ndarray) -> None:
        self._kept, self._read = kept, 0
        self._edges, self._copies = once_each(no_hyperedges())

    def counts(self, sets: Hyperedges) -> np.ndarray:
        """In how many hyper-edges each item lies."""
        add_counts(sets.items[self._counted :], self._counts)
        self._counted = len(sets.items)
        return self._counts

    def on(self, sets: Hyperedges, items: np.ndarray) -> Counted:
        """Hyper-edges that are the sample's, in its order, as far as these items can tell."""
        if len(sets.items) <= LARGE or not len(items):
            return once_each(sets)
        if not self._kept[items].all():
            counts = self.counts(sets)
            kept = counts >= _MARGIN * counts[items].min()
            if 2 * counts.sum(where=kept) > len(sets.items):
                return once_each(sets)
            self._start(kept)
        if self._read < len(sets.offsets) - 1:
            numbers = np.flatnonzero(self._kept).astype(np.uint32)
            unread = Hyperedges(sets.offsets[self._read :], sets.items)
            new, copies = merge_equal(*once_each(unread), numbers)
            self._edges = extended(self._edges, np.diff(new.offsets), [numbers[new.items]])
            self._copies, self._read = np.append(self._copies, copies), len(sets.offsets) - 1
        return self._edges, self._copies
