"""Whole lengths are compared exactly, or the graph is refused."""

from contextlib import nullcontext
from itertools import product

import numpy as np
import pytest
from naive import Naive, centrality, over_all_worlds
from support import draw, fit, graph_of, grid, index_forced, random_edges

from centra_spark import score
from centra_spark.errors import InputError

M = 10**13
DETOUR = [(0, 1, M), (1, 2, M), (0, 3, M), (0, 2, 2 * M + 1)]


def floats(edges):
    return [(u, v, *map(float, rest)) for u, v, *rest in edges]


def exact(edges, group, directed=False, zones=()):
    return score(graph_of(floats(edges), directed, zones), group, exact=True, quiet=True).centrality


@pytest.mark.parametrize("unused", [2 * 10**15, 10**18, 10**308])
@pytest.mark.parametrize("more", [[], [(3, 4, 0)]], ids=["plain", "zero"])
def test_an_edge_that_no_path_takes_changes_nothing(unused, more):
    truth = centrality(Naive(DETOUR + more).distribution(), [1])
    assert exact([*DETOUR, *more, (3, 1, unused)], [1]) == pytest.approx(float(truth))


@pytest.mark.parametrize("unit", [10**16, 2**70, 10**30, 10**200])
@pytest.mark.parametrize("first", [0, 1])
def test_multiples_of_a_large_unit_are_accepted(unit, first):
    edges = [(u, v, unit * (first + (u + v) % 3)) for u, v in grid(3)]
    assert exact(edges, [4]) == pytest.approx(float(centrality(Naive(edges).distribution(), [4])))


@pytest.mark.parametrize("search", ["dijkstra", "astar", "hierarchy.query"])
def test_near_ties_are_exact_or_refused(search):
    answered = 0
    for seed, (unit, zero, directed, zones) in enumerate(
        product([M, 3 * 10**14, 2 * 10**15], [False, True], [False, True], [(), (1,)])
    ):
        rng = np.random.default_rng(seed)
        lengths = [unit, unit, unit + 1, 2 * unit, 2 * unit + 1, *[0] * zero]
        pairs = [*grid(2), *random_edges(seed, 6, 9)]
        edges = [(u, v, int(rng.choice(lengths))) for u, v in pairs] + [(0, 3, 2 * 10**15)]
        truth = Naive(edges, directed, zones).distribution()
        try:
            with nullcontext() if search == "dijkstra" else index_forced(search):
                drawn = draw(graph_of(floats(edges), directed, zones), 4000)
        except InputError:
            assert unit > M or zero, (seed, edges)
            continue
        answered += 1
        assert fit(drawn, truth) > 1e-5, seed
        assert exact(edges, [2], directed, zones) == pytest.approx(float(centrality(truth, [2])))
    assert answered >= 10


def test_astar_keeps_short_ties_after_a_very_long_edge():
    edges = [(u, v, 1) for a, b in grid(3) for u, v in ((a, b), (b, a))] + [(9, 0, 4 * 10**15)]
    with index_forced("astar"):
        drawn = draw(graph_of(floats(edges), True), 30_000)
    assert fit(drawn, Naive(edges, True).distribution()) > 1e-4


@pytest.mark.slow
def test_near_ties_in_random_worlds():
    edges = [(*edge, 0.5) for edge in [*DETOUR, (3, 1, 2 * 10**15)]]
    drawn = draw(graph_of(floats(edges), values=["weight", "probability"]), 30_000)
    assert fit(drawn, over_all_worlds(edges, False, Naive.distribution)) > 1e-4


@pytest.mark.parametrize(("length", "radius"), [(M + 1, M + 0.75), (2**52 + 2, 2.0**52 + 1)])
def test_a_radius_takes_in_no_longer_whole_length(length, radius):
    drawn = draw(graph_of(floats([(0, 1, length), (1, 2, 1)])), 100, measure="reach", radius=radius)
    assert set(map(frozenset, drawn)) == {frozenset([0]), frozenset([1, 2])}
