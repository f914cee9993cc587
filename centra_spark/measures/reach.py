"""Reach: a node drawn by its weight, and every node that has a path to it within the radius.

With a radius this is the maximal covering location problem. In a random world it is influence
under independent cascades (Kempe et al., KDD 2003; Borgs et al., SODA 2014).
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from centra_spark.graph.csr import Adjacency, Arrays
from centra_spark.kernels.jit import kernel
from centra_spark.kernels.randomness import new_rng, random_index, start_sample
from centra_spark.measures.base import CANDIDATE, CompiledMeasure, Output
from centra_spark.measures.question import Question
from centra_spark.paths.ball import SETTLED, Ball, clear, grow_ball, new_ball
from centra_spark.paths.dag import TARGET
from centra_spark.paths.layout import arrival, lay_out
from centra_spark.paths.lengths import widened
from centra_spark.paths.network import network_of
from centra_spark.paths.world import world_of


class _Reacher(NamedTuple):
    incoming: Adjacency
    arrivals: np.ndarray
    totals: np.ndarray  # of the nodes' weights
    radius: float
    world: Any
    ball: Ball
    rng: np.ndarray
    scanned: np.ndarray


@kernel
def _fill(state: _Reacher, key: np.uint64, first: int, output: Output) -> int:
    ball, used = state.ball, 0
    for place in range(len(output.sizes)):
        if used + len(state.totals) > len(output.items):
            return place
        start_sample(state.rng, key, first + place)
        centre, size = random_index(state.rng, state.totals), 1
        end = arrival(state.arrivals, centre)
        state.scanned[0] += grow_ball(state.incoming, state.world, TARGET, ball, end, state.radius)
        output.items[used] = centre
        for node in ball.order[1 : ball.size[SETTLED]]:
            if node != centre:  # as a zone may be, from its twin
                output.items[used + size] = node
                size += 1
        clear(ball)
        output.sizes[place], used = size, used + size
    return len(output.sizes)


class Reach(CompiledMeasure):
    nanoseconds = 20

    def __init__(self, arrays: Arrays, item_count: int) -> None:
        super().__init__(arrays, item_count)
        rows, rng = network_of(arrays).incoming, new_rng()
        self._state = _Reacher(
            rows,
            arrays["arrivals"],
            arrays["totals"],
            float(arrays["radius"][0]),
            world_of(arrays, rng),
            new_ball(len(rows.offsets) - 1, 1.0),
            rng,
            self.scanned,
        )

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
        return _fill(self._state, key, first, output)
