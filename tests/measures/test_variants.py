"""Each way to draw pairs, each search and each kind of item, against brute force."""

from itertools import combinations, permutations
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import Naive, NaiveContacts, centrality, over_all_worlds
from scipy import stats
from support import diamonds, draw, fit, graph_of, random_edges, small_graphs

from centra_spark import score
from centra_spark.measures.question import Trips

LEVEL, DRAWS = 1e-4, 30_000
CLIQUE = list(combinations(range(5), 2))
KEEP = {"inner": {}, "ends": {"endpoints": True}, "edges": {"edges": True}}
both_ways = pytest.mark.parametrize("directed", [False, True])
both_measures = pytest.mark.parametrize("measure", ["betweenness", "coverage"])


def roads(seed, lengths=(0, 0.1, 0.2, 0.3)):
    rng = np.random.default_rng(seed)
    return [(u, v, float(rng.choice(lengths))) for u, v in random_edges(seed, 8, 18)]


def weights_for(graph, seed):
    """Whole weights for origins and destinations, some of them 0: by id, and by number."""
    weights = np.random.default_rng(seed).integers(0, 4, (2, graph.nodes))
    by_id = [dict(zip(graph.ids.to_pylist(), side.tolist(), strict=True)) for side in weights]
    return by_id, tuple(weights.astype(float))


@both_ways
@both_measures
@pytest.mark.parametrize("keep", KEEP)
@pytest.mark.parametrize(
    ("edges", "zones"),
    [(CLIQUE, []), (random_edges(1, 8, 18), [2]), (roads(2), [1, 4])],
    ids=["clique", "hops", "zeros"],
)
@pytest.mark.slow
def test_what_is_kept(edges, zones, keep, measure, directed):
    drawn = draw(graph_of(edges, directed, zones), DRAWS, measure=measure, **KEEP[keep])
    assert fit(drawn, Naive(edges, directed, zones).distribution(measure, keep=keep)) > LEVEL


@pytest.mark.parametrize("lengths", [(0, 0, 1, 2), (0, 0.1, 0.2, 0.3), (0, 2**-40, 2**-39), (0,)])
@given(data=st.data(), directed=st.booleans())
def test_zeros_and_zones_in_samples_and_exact_counts(lengths, data, directed):
    edges = data.draw(small_graphs(weighted=True, lengths=lengths))
    some = st.sets(st.sampled_from(Naive(edges).nodes), max_size=2)
    zones, group = data.draw(some), data.draw(some)
    graph = graph_of([(u, v, float(length)) for u, v, length in edges], directed, zones)
    truth = Naive(
        [(u, v, x * 2**40 if 0 < x < 1e-9 else x) for u, v, x in edges], directed, zones
    ).distribution()
    assert set(map(frozenset, draw(graph, 3000))) == set(truth)
    exact = score(graph, group, exact=True, quiet=True).centrality
    assert exact == pytest.approx(float(centrality(truth, group)), abs=1e-12)


def test_a_walk_ends_at_a_zone():
    edges = random_edges(3, 8, 16)
    drawn = draw(graph_of(edges, zones=[1, 5]), DRAWS, measure="k-path", kappa=3)
    assert fit(drawn, Naive(edges, zones=[1, 5]).distribution("k-path", 3)) > LEVEL


@both_ways
@pytest.mark.parametrize("edges", [CLIQUE, roads(3)], ids=["clique", "roads"])
def test_demand_and_node_weights(edges, directed):
    graph, naive = graph_of(edges, directed, [0]), Naive(edges, directed, [0])
    ids, rng = graph.ids.to_pylist(), np.random.default_rng(0)
    rows = np.array([pair for pair in permutations(range(graph.nodes), 2) if rng.random() < 0.5])
    volumes = rng.integers(1, 9, len(rows))
    pairs = {(ids[u], ids[v]): int(volume) for (u, v), volume in zip(rows, volumes, strict=True)}
    drawn = draw(graph, DRAWS, trips=Trips(*rows.T, volumes.astype(float)), endpoints=True)
    assert fit(drawn, naive.distribution(pairs=pairs, keep="ends")) > LEVEL

    (origins, destinations), weights = weights_for(graph, 1)
    pairs = {(u, v): origins[u] * destinations[v] for u, v in permutations(ids, 2)}
    drawn = draw(graph, DRAWS, weights=weights, edges=True)
    assert fit(drawn, naive.distribution(pairs=pairs, keep="edges")) > LEVEL


def test_one_node_may_outweigh_all_the_others():
    graph, weights = graph_of(CLIQUE), np.array([1, 2, 1e30, 3, 4])
    drawn = draw(graph, DRAWS, weights=(weights, weights), endpoints=True)
    assert fit(drawn, {frozenset([2, v]): weights[v] / 10 for v in (0, 1, 3, 4)}) > LEVEL


@both_ways
@pytest.mark.parametrize(
    ("edges", "radius"),
    [(CLIQUE, 1), (random_edges(4, 9, 14), 2), (roads(5), 0.3)],
    ids=["clique", "hops", "decimals"],
)
def test_a_radius(edges, radius, directed):
    graph, naive = graph_of(edges, directed, [3]), Naive(edges, directed, [3])
    (origins, destinations), weights = weights_for(graph, 2)
    pairs = naive.local_pairs(radius + 1e-9, origins, destinations)
    drawn = draw(graph, DRAWS, weights=weights, radius=radius, endpoints=True)
    assert fit(drawn, naive.distribution(pairs=pairs, keep="ends")) > LEVEL
    drawn = draw(graph, DRAWS, measure="reach", weights=weights, radius=radius)
    assert fit(drawn, naive.reach(radius + 1e-9, destinations)) > LEVEL


def flaky(seed, weighted):
    """Eight distinct edges with many tied paths."""
    rng = np.random.default_rng(seed)
    pairs = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (4, 0), (2, 5), (5, 4)]
    chances = rng.choice([0.3, 0.5, 0.8, 1.0], len(pairs)).tolist()
    lengths = [[length] * weighted for length in rng.choice([0.1, 0.2], len(pairs)).tolist()]
    edges = [(*pair, *x, p) for pair, x, p in zip(pairs, lengths, chances, strict=True)]
    return edges, ["weight"] * weighted + ["probability"]


@both_ways
@pytest.mark.parametrize("weighted", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_random_worlds(weighted, directed):
    edges, values = flaky(2 * weighted + directed, weighted)
    graph, everyone = graph_of(edges, directed, values=values), dict.fromkeys(range(6), 1)
    radius = 0.3 if weighted else 2
    for asked, truth in [
        ({}, Naive.distribution),
        ({"measure": "coverage"}, lambda world: world.distribution("coverage")),
        ({"edges": True}, lambda world: world.distribution(keep="edges")),
        ({"measure": "reach"}, lambda world: world.reach(inf, everyone)),
        (
            {"measure": "reach", "radius": radius},
            lambda world: world.reach(radius + 1e-9, everyone),
        ),
        (
            {"radius": radius},
            lambda world: world.distribution(
                pairs=world.local_pairs(radius + 1e-9, everyone, everyone)
            ),
        ),
    ]:
        assert fit(draw(graph, 60_000, **asked), over_all_worlds(edges, directed, truth)) > LEVEL, (
            asked
        )


@both_ways
@both_measures
@pytest.mark.parametrize("seed", range(3))
def test_paths_in_time(seed, measure, directed):
    times = np.random.default_rng(seed).integers(8, size=40).tolist()
    pairs = random_edges(seed, 9, 18 if directed else 12) * 2
    contacts = [(u, v, time) for (u, v), time in zip(pairs, times, strict=False)]
    drawn = draw(graph_of(contacts, directed, values=["time"]), 40_000, measure=measure)
    assert fit(drawn, NaiveContacts(contacts, directed).distribution(measure)) > LEVEL


@both_measures
@given(small_graphs(weighted=True, lengths=range(5)), st.booleans())
def test_temporal_hyperedges_are_exactly_the_possible_ones(measure, contacts, directed):
    drawn = draw(
        graph_of(contacts, directed, values=["time"]), 3000, measure=measure, endpoints=True
    )
    truth = NaiveContacts(contacts, directed).distribution(measure, keep="ends")
    assert set(map(frozenset, drawn)) == set(truth)


def test_temporal_counts_beyond_a_float():
    """The first way of each diamond has two contacts on one of its edges."""
    contacts = [(u, v, 2 * u) for u, v in diamonds(1000)]
    contacts += [(joint, joint + 1, 2 * joint + 1) for joint in range(0, 3000, 3)]
    drawn = draw(graph_of(contacts, True, values=["time"]), 200)
    firsts, seconds = (sum(node % 3 == way for p in drawn for node in p) for way in (1, 2))
    assert firsts > 10_000
    assert stats.binomtest(firsts, firsts + seconds, 2 / 3).pvalue > LEVEL
