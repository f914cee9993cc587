"""An origin is drawn by its weight, then a destination by its weight among those in the radius."""

from typing import Any, NamedTuple

import numpy as np

from centra_spark.graph.csr import Adjacency, Arrays, Graph
from centra_spark.kernels.randomness import random_index
from centra_spark.measures.pairs.base import NOBODY, draw_pair, weigh_targets
from centra_spark.measures.question import Question
from centra_spark.paths.ball import SETTLED, Ball, clear, grow_ball, new_ball
from centra_spark.paths.dag import SOURCE
from centra_spark.paths.layout import original
from centra_spark.paths.lengths import widened
from centra_spark.paths.network import network_of
from centra_spark.paths.world import world_of


class NearbyPairs(NamedTuple):
    outgoing: Adjacency  # with the lengths as they were given
    zones: np.ndarray
    totals: np.ndarray  # running, of the origins' weights
    origins: np.ndarray  # their weights
    destinations: np.ndarray
    radius: float
    world: Any
    ball: Ball
    scanned: np.ndarray


def prepare(question: Question, searched: Graph) -> Arrays:
    assert question.radius is not None
    origins, destinations = question.end_weights()
    return {
        "near_lengths": searched.outgoing.lengths,
        "near_totals": np.cumsum(origins),
        "near_origins": origins,
        "near_destinations": destinations,
        "radius": np.array([widened(question.radius)]),
    }


def start(arrays: Arrays, scanned: np.ndarray, rng: np.ndarray) -> NearbyPairs:
    rows = network_of(arrays).outgoing._replace(lengths=arrays["near_lengths"])
    return NearbyPairs(
        rows,
        arrays["zones"],
        arrays["near_totals"],
        arrays["near_origins"],
        arrays["near_destinations"],
        float(arrays["radius"][0]),
        world_of(arrays, rng),
        new_ball(len(rows.offsets) - 1, 1.0),
        scanned,
    )


def total(arrays: Arrays) -> float:
    return float(arrays["near_origins"].sum())


def origins(arrays: Arrays) -> np.ndarray:
    return np.flatnonzero(arrays["near_origins"])


@draw_pair.register(NearbyPairs)
def _draw_pair(pairs: NearbyPairs, rng: np.ndarray) -> tuple[Any, Any]:
    ball, source = pairs.ball, random_index(rng, pairs.totals)
    pairs.scanned[0] += grow_ball(pairs.outgoing, pairs.world, SOURCE, ball, source, pairs.radius)
    near, totals, total = ball.order[: ball.size[SETTLED]], ball.keys, 0.0  # The heap is empty.
    for place in range(len(near)):
        node = original(pairs.zones, len(pairs.totals), near[place])
        totals[place] = total = total + (pairs.destinations[node] if node != source else 0.0)
    chosen = near[random_index(rng, totals[: len(near)])]
    clear(ball)
    return source, original(pairs.zones, len(pairs.totals), chosen) if total else NOBODY


@weigh_targets.register(NearbyPairs)
def _weigh_targets(pairs: NearbyPairs, source: int, weights: np.ndarray) -> bool:
    if not pairs.origins[source]:
        return False
    for node in range(len(weights)):
        weights[node] = 0.0
    ball, total = pairs.ball, 0.0
    grow_ball(pairs.outgoing, pairs.world, SOURCE, ball, source, pairs.radius)
    for near in ball.order[: ball.size[SETTLED]]:
        node = original(pairs.zones, len(weights), near)
        weights[node] = pairs.destinations[node] if node != source else 0.0
        total += weights[node]
    clear(ball)
    if total > 0:
        for node in range(len(weights)):
            weights[node] *= pairs.origins[source] / total
    return total > 0
