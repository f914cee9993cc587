"""The driver's steps on a toy sample, so that their kernels reach the cache.

They come in the reverse of a run's order. A run that compiles meanwhile then meets them halfway,
where in the same order both would compile the same.
"""

from __future__ import annotations

import numpy as np

from centra_spark.bounds.dual import DualBound
from centra_spark.bounds.rademacher import Signs, signed_sums
from centra_spark.cover.greedy import greedy_cover, hits_in_order
from centra_spark.cover.hyperedges import from_sizes
from centra_spark.cover.quota import Quota
from centra_spark.cover.swaps import improve_by_swaps
from centra_spark.graph.csr import Adjacency
from centra_spark.paths.landmarks import hops_from
from centra_spark.paths.network import Network
from centra_spark.paths.structure import are_all_bypassed

_ITEMS = 20


def rehearse() -> None:
    items, counts = np.arange(_ITEMS, dtype=np.uint32), np.full(_ITEMS, 2, np.int32)
    sets, group = from_sizes(np.array([_ITEMS] * 2), np.tile(items, 2)), np.arange(1)
    hits_in_order(sets, group, _ITEMS)
    dual = DualBound(sets, group, Quota(1), _ITEMS)
    dual.solve(1.0, 1.0, 0.0)
    improve_by_swaps(dual.sample, group)
    greedy_cover(sets, counts, Quota(1))
    signed_sums(sets, np.arange(2), Signs(np.uint64(0), 1), items, _ITEMS)
    rows = Adjacency(np.zeros(2, np.uint32), items[:0], np.zeros(0))
    are_all_bypassed(Network(rows, rows), group)
    hops_from(rows, 0)
