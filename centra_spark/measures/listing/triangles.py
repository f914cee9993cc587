"""Listing triangles, each from its corner of lowest degree."""

import numpy as np

from centra_spark.graph.csr import Adjacency, Arrays
from centra_spark.kernels.jit import kernel
from centra_spark.measures.listing.base import SCANNED, Lister, Listing, add_set, has_space
from centra_spark.measures.question import Question
from centra_spark.measures.triangle import Triangle, mark, upward_of
from centra_spark.paths.network import degree, neighbours


@kernel
def _list_triangles(
    upward: Adjacency, marks: np.ndarray, corners: np.ndarray, lows: np.ndarray, listing: Listing
) -> None:
    for low in lows:
        if not has_space(listing, 0, 0):
            return
        mark(marks, neighbours(upward, low), 1)
        for middle in neighbours(upward, low):
            listing.totals[SCANNED] += degree(upward, middle)
            for top in neighbours(upward, middle):
                if marks[top]:
                    corners[0], corners[1], corners[2] = low, middle, top
                    add_set(listing, corners, 1.0)
        mark(marks, neighbours(upward, low), 0)


class Triangles(Lister):
    nanoseconds = 3

    def __init__(self, arrays: Arrays, item_count: int) -> None:
        super().__init__(arrays, item_count)
        self._state = upward_of(arrays), np.zeros(item_count, np.uint8), np.zeros(3, np.uint32)

    @staticmethod
    def prepare(question: Question, arrays: Arrays) -> Arrays:
        total = np.array([Triangle.exact_total(arrays)])
        return {"sources": np.unique(arrays["lows"]).astype(np.int64), "total_weight": total}

    def fill(self, sources: np.ndarray, listing: Listing) -> None:
        _list_triangles(*self._state, sources, listing)
