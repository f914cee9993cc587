"""Zones together with the other options, against brute force."""

from math import inf

import pytest
from naive import Naive, centrality, over_all_worlds
from support import draw, fit, graph_of, random_edges

from centra_spark import score

FLAKY = [(0, 1, 0.9), (0, 2, 0.2), (1, 3, 0.5), (2, 3, 0.8), (3, 4, 0.3), (0, 4, 1.0), (1, 2, 0.6)]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("asked", "truth"),
    [
        ({}, Naive.distribution),
        ({"edges": True}, lambda world: world.distribution(keep="edges")),
        ({"measure": "reach"}, lambda world: world.reach(inf, dict.fromkeys(range(5), 1))),
    ],
    ids=["nodes", "edges", "reach"],
)
def test_zones_in_random_worlds(asked, truth, directed):
    def with_zones(world):
        world.zones = [1]
        return truth(world)

    drawn = draw(graph_of(FLAKY, directed, [1], values=["probability"]), 30_000, **asked)
    assert fit(drawn, over_all_worlds(FLAKY, directed, with_zones)) > 1e-4


@pytest.mark.parametrize("directed", [False, True])
def test_exact_scores_count_a_zone_at_either_end(directed):
    edges, zones = random_edges(1, 8, 18), [2, 5]
    graph = graph_of(edges, directed, zones)
    truth = Naive(edges, directed, zones).distribution(keep="ends")
    for node in graph.ids.to_pylist():
        found = score(graph, [node], exact=True, endpoints=True, quiet=True).centrality
        assert found == pytest.approx(float(centrality(truth, [node])))
