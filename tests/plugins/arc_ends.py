"""A measure that is no part of the product: both ends of a uniform arc, as in vertex cover."""

import numpy as np

from centra_spark.graph.edges import tails_of
from centra_spark.kernels.randomness import word
from centra_spark.measures.base import CANDIDATE, Measure, Output
from centra_spark.measures.descriptions import Description, Verb

ARC_ENDS = Description(
    samplers={"numba": f"{__name__}:ArcEnds"},
    whole="the edges",
    verb=Verb("watches", "watch", "watch"),
)


class ArcEnds(Measure):
    def __init__(self, arrays, item_count):
        super().__init__(arrays, item_count)
        self.ends = arrays["ends"]

    @staticmethod
    def prepare(question):
        rows = question.graph.outgoing
        return {"ends": np.column_stack([tails_of(rows), rows.targets])}

    @staticmethod
    def has_nothing_to_cover(question, arrays, roles):
        return not (roles == CANDIDATE).any()

    @staticmethod
    def size_bound(question):
        return 2

    def draw(self, key, span):
        bits = word(np.full(1, key), np.arange(span.start, span.stop, dtype=np.uint64))
        return Output(np.full(len(span), 2), self.ends[bits % np.uint64(len(self.ends))].ravel())
