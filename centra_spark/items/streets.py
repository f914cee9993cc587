"""Streets as the items that are chosen: the two directions between two nodes are one site."""

from functools import cached_property

import numpy as np

from centra_spark.graph.edges import tails_of
from centra_spark.items.edges import Edges


class Streets(Edges):
    format = 3

    @cached_property
    def _numbers(self) -> np.ndarray:
        tails, heads = tails_of(self.graph.outgoing).astype(np.int64), self.graph.outgoing.targets
        pairs = np.minimum(tails, heads) * self.graph.nodes + np.maximum(tails, heads)
        return np.unique(pairs, return_inverse=True)[1].astype(np.uint32)

    @cached_property
    def _arcs(self) -> np.ndarray:
        return np.unique(self._numbers, return_index=True)[1]

    @property
    def count(self) -> int:
        return len(self._arcs)
