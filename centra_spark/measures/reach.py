"""Reach: a node drawn by its weight, and every node that has a path to it within the radius.

With a radius this is the maximal covering location problem. In a random world it is influence
under independent cascades (Kempe et al., KDD 2003; Borgs et al., SODA 2014).
"""

from math import inf
from typing import NamedTuple

import numpy as np

from centra_spark.graph.csr import Arrays
from centra_spark.kernels.jit import kernel
from centra_spark.kernels.randomness import new_rng, random_index
from centra_spark.measures.base import CANDIDATE, CompiledMeasure, Output, start_numbered
from centra_spark.measures.question import Question
from centra_spark.paths.around import REACHED, Around, move_to, new_around
from centra_spark.paths.dag import TARGET
from centra_spark.paths.layout import arrival, lay_out
from centra_spark.paths.lengths import widened
from centra_spark.paths.network import network_of


class _Reacher(NamedTuple):
    around: Around
    arrivals: np.ndarray
    totals: np.ndarray  # of the nodes' weights
    rng: np.ndarray


@kernel
def _fill(state: _Reacher, key: np.uint64, first: int, seeds: np.ndarray, output: Output) -> int:
    around, used = state.around, 0
    for place in range(len(output.sizes)):
        if used + len(state.totals) > len(output.items):
            return place
        start_numbered(state.rng, key, first + place, seeds)
        centre, size = random_index(state.rng, state.totals), 1
        move_to(around, arrival(state.arrivals, centre))
        output.items[used] = centre
        for node in around.nodes[1 : around.state[REACHED]]:
            if node != centre:  # as a zone may be, from its twin
                output.items[np.uint64(used + size)] = node
                size += 1
        output.sizes[place], used = size, used + size
    return len(output.sizes)


class Reach(CompiledMeasure):
    nanoseconds = 20

    def __init__(self, arrays: Arrays, item_count: int) -> None:
        super().__init__(arrays, item_count)
        rng = new_rng()
        around = new_around(network_of(arrays), TARGET, arrays, self.scanned, rng)
        self._state = _Reacher(around, arrays["arrivals"], arrays["totals"], rng)

    @staticmethod
    def prepare(question: Question) -> Arrays:
        radius = np.array([widened(question.radius or inf)])
        totals = np.cumsum(question.end_weights()[1])
        return lay_out(question.graph)[1] | {"totals": totals, "radius": radius}

    @staticmethod
    def has_nothing_to_cover(question: Question, arrays: Arrays, roles: np.ndarray) -> bool:
        return not (roles == CANDIDATE).any()

    @staticmethod
    def size_bound(question: Question) -> int:
        return question.graph.nodes

    def fill(self, key: np.uint64, first: int, output: Output) -> int:
        return _fill(self._state, key, first, self.seeds, output)
