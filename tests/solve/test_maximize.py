"""Whole runs through the Python API."""

import json
import random
from itertools import combinations
from math import log2

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import graph_of, grid, random_edges, scale_free, small_graphs, timeless

from centra_spark import InputError, maximize, score
from centra_spark.host import memory
from centra_spark.solve.limits import Limits

MEASURES = ["betweenness", "coverage", "k-path", "triangle"]
STOPPING = [
    {},
    {"method": "hedge"},
    {"method": "hedge-p"},
    {"method": "centra-vc"},
    {"target": 0.9},
    {"samples": 20_000},
]
EDGES = random_edges(2, 10, 22)


@pytest.fixture(scope="module")
def graph():
    return graph_of(scale_free(0, 400, 1200))


@pytest.mark.slow
@pytest.mark.parametrize("stopping", STOPPING, ids=str)
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "placement", [{}, {"given": [3], "candidates": [0, 1, 2, 3, 4, 8, 9]}], ids=["free", "placed"]
)
def test_every_measure_with_every_rule(measure, stopping, placement):
    brute, placed = naive.Naive(EDGES), placement.get("given", [])
    truth, allowed = brute.distribution(measure), placement.get("candidates", brute.nodes)
    result = maximize(graph_of(EDGES), 2, measure=measure, delta=0.001, **stopping, **placement)
    value = naive.centrality(truth, result.nodes, placed)
    assert result.guaranteed
    assert set(result.nodes) <= set(allowed) - set(placed)
    assert 0.75 < result.certified_ratio <= value / naive.optimum(truth, allowed, 2, placed)
    assert result.interval[0] <= value <= result.interval[1]
    assert sum(result.gains) == pytest.approx(result.centrality)
    assert result.given_centrality == pytest.approx(
        float(naive.centrality(truth, placed)), abs=0.04
    )
    for ranking in result.baselines.values():
        assert set(ranking["nodes"]) <= set(allowed) - set(placed)
        expected = float(naive.centrality(truth, ranking["nodes"], placed))
        assert sum(ranking["gains"]) == pytest.approx(expected, abs=0.04)
    assert json.loads(result.to_json()) == result.to_dict()


@pytest.mark.parametrize(
    "options", [*STOPPING, {"engine": "numpy"}, *({"measure": m} for m in MEASURES[1:])], ids=str
)
def test_threads_and_row_order_change_nothing(options, tmp_path):
    rows = [f"n{u} n{v}" for u, v in scale_free(1, 200, 600)]
    (tmp_path / "plain.txt").write_text("\n".join(rows))
    random.Random(0).shuffle(rows)
    (tmp_path / "shuffled.txt").write_text("\n".join(rows))
    runs = [("plain.txt", 1), ("plain.txt", 2), ("shuffled.txt", 2)]
    first, *others = (
        timeless(maximize(tmp_path / name, 4, seed=5, threads=threads, **options))
        for name, threads in runs
    )
    assert others == [first, first]


def test_the_seed_matters_and_the_settings_repeat_a_run(tmp_path):
    (tmp_path / "g.txt").write_text("\n".join(f"{u} {v}" for u, v in EDGES))
    result = maximize(tmp_path / "g.txt", 2, seed=4, directed=True, given=[3], epsilon=0.3)
    settings = dict(result.settings)
    source = settings.pop("source")
    assert timeless(maximize(source, **settings)) == timeless(result)
    assert maximize(source, **settings | {"seed": 5}).gains != result.gains


def test_baselines_rank_by_degree_and_by_own_centrality():
    clique = list(combinations(range(6), 2))
    result = maximize(graph_of([*clique, (0, 10), (10, 11), (11, 12), (12, 13), (12, 14)]), 3)
    assert result.baselines["degree"]["nodes"] == [0, 1, 2]
    assert set(result.baselines["individual"]["nodes"]) == {0, 10, 11}


def test_holdout_sizes(graph):
    assert maximize(graph, 2, samples=30_000).holdout == 15_000
    assert maximize(graph, 2, samples=100).holdout == 5000
    assert maximize(graph, 2, samples=100, holdout=77).holdout == 77
    bare = maximize(graph, 2, samples=100, holdout=0)
    assert (bare.holdout, bare.interval, bare.certified_ratio) == (0, None, None)
    assert (bare.stopped_by, bare.samples) == ("samples", 100)
    assert [(r["delta"], r["centrality"]) for r in bare.rounds] == [(0.05, bare.centrality)]


def test_centra_vc_reports_its_dimension(graph):
    result = maximize(graph, 2, method="centra-vc", measure="triangle")
    assert result.vc["hyperedge_bound"] == 3
    assert result.vc["dimension"] == int(2 * log2(graph.nodes))  # below 2·2·2·log2 6
    assert 0.3 < result.vc["samples"] / result.samples < 3


@pytest.mark.parametrize("measure", MEASURES)
@given(small_graphs(), st.booleans(), st.data())
def test_nothing_to_cover_is_claimed_exactly_when_it_is_so(measure, edges, directed, data):
    brute = naive.Naive(edges, directed)
    allowed = data.draw(st.lists(st.sampled_from(brute.nodes), min_size=1))
    result = maximize(
        graph_of(edges, directed), 2, measure=measure, candidates=allowed, samples=9, holdout=0
    )
    is_empty = naive.centrality(brute.distribution(measure), allowed) == 0
    assert (result.stopped_by == "nothing-to-cover") == is_empty


@pytest.mark.slow
@given(small_graphs(weighted=True), st.booleans())
def test_nothing_to_cover_is_never_claimed_wrongly_with_weights(edges, directed):
    brute = naive.Naive(edges, directed)
    result = maximize(graph_of(edges, directed), 2, samples=9, holdout=0)
    is_empty = naive.centrality(brute.distribution(), brute.nodes) == 0
    assert is_empty or result.stopped_by == "samples"


def test_a_given_hub_leaves_nothing_to_cover():
    result = maximize([(0, leaf) for leaf in range(1, 10)], 2, given=[0])
    assert (result.stopped_by, result.nodes, result.guaranteed) == ("nothing-to-cover", [], True)
    assert result.given_centrality == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("stopping", STOPPING, ids=str)
def test_max_samples_ends_every_rule(graph, stopping):
    result = maximize(
        graph, 30, max_samples=600, **stopping | ({"target": 0.99} if "target" in stopping else {})
    )
    assert (result.stopped_by, result.samples, result.guaranteed) == ("limit", 600, False)
    assert len(result.nodes) == 30


@pytest.mark.parametrize("stopping", STOPPING[:5], ids=str)
def test_empty_samples_prove_nothing(stopping):
    """Node 2 is only ever on paths that a given node is on too, which structure does not show."""
    square = [(0, 1), (1, 3), (0, 2), (2, 3)]
    result = maximize(
        square, 1, measure="coverage", given=[1], candidates=[2], max_samples=50_000, **stopping
    )
    assert (result.stopped_by, result.nodes, result.certified_ratio) == ("limit", [], 0)


@pytest.mark.parametrize(
    "stopping",
    [
        {"epsilon": 0.001},
        {"target": 0.99999},
        {"samples": 10**8},
        {"method": "hedge", "epsilon": 0.001},
    ],
)
def test_a_time_limit_ends_with_the_best_group_so_far(graph, stopping, capsys):
    result = maximize(graph, 3, time_limit=0.3, **stopping)
    assert (result.stopped_by, len(result.nodes)) == ("limit", 3)
    assert result.holdout > 0
    assert "--time-limit" in capsys.readouterr().err


def test_a_round_that_overruns_is_dropped_whole(graph, monkeypatch):
    monkeypatch.setattr(Limits, "_samples_in_time", lambda *_: 1e12)  # a wildly wrong forecast
    result = maximize(graph, 3, samples=10**8, time_limit=0.2)
    same = maximize(graph, 3, samples=10**8, max_samples=32)
    assert result.certified_ratio <= same.certified_ratio  # Its solver had no time left.
    assert timeless(result) == timeless(same) | {"certified_ratio": result.certified_ratio}


def test_a_first_round_cut_short_spends_the_first_points_delta(graph, monkeypatch):
    rooms = iter([368, 1000, 1000])  # 200 samples, then 600
    monkeypatch.setattr(Limits, "_samples_in_time", lambda *_: next(rooms))
    result = maximize(graph, 3, target=0.99, time_limit=1000)
    assert [(entry["samples"], entry["delta"]) for entry in result.rounds] == [(200, 0.025)]
    assert (result.stopped_by, result.samples, result.holdout) == ("limit", 200, 200)


def test_a_holdout_too_large_leaves_room_to_choose_the_group(graph, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 5e7)
    result = maximize(graph, 3, holdout=10**8)
    assert result.stopped_by == "rule"
    assert "holdout smaller than was asked for" in str(result)


def test_a_sample_stops_short_of_the_drivers_memory(graph, monkeypatch, capsys):
    assert 1e6 < memory.free_bytes() < 1e15
    monkeypatch.setattr(memory, "free_bytes", lambda: 5e6)
    result = maximize(graph, 3, epsilon=0.005)
    assert result.stopped_by == "limit"
    assert 5000 < result.samples < 100_000
    assert "memory" in capsys.readouterr().err


def test_score_is_independent_of_the_samples_that_chose_the_group():
    graph = graph_of(grid(12))
    result = maximize(graph, 20, samples=200, holdout=0)
    rated, exact = score(graph, result.nodes, samples=200), score(graph, result.nodes, exact=True)
    assert rated.interval[0] < exact.centrality < rated.interval[1] < result.centrality


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "-k must"),
        ({"k": 2.5}, "-k must"),
        ({"k": True}, "-k must"),
        ({"k": None}, "-k must"),
        ({"k": 10**9}, "100,000"),
        ({"epsilon": 0.64}, "--epsilon"),
        ({"epsilon": float("nan")}, "--epsilon"),
        ({"epsilon": 1e-16}, "at least 1e-09"),
        ({"delta": 1e-308}, "at least 1e-100"),
        ({"delta": 1}, "--delta"),
        ({"delta": "0.1"}, "--delta"),
        ({"trials": 10**6}, "10,000"),
        ({"target": 1.0}, "--target"),
        ({"holdout": -1}, "--holdout"),
        ({"time_limit": 0}, "--time-limit"),
        ({"measure": "pagerank"}, "betweenness, coverage"),
        ({"kappa": 3}, "--kappa has no meaning"),
        ({"target": 0.9, "samples": 100}, "--samples has no meaning"),
        ({"target": 0.9, "holdout": 0}, "--holdout has no meaning"),
        ({"target": 0.9, "method": "hedge"}, "--method has no meaning"),
        ({"samples": 100, "epsilon": 0.2}, "--epsilon has no meaning"),
        ({"method": "hedge", "trials": 5}, "--trials has no meaning"),
        ({"method": "exact-greedy", "measure": "triangle"}, "--measure has no meaning"),
        ({"engine": "numpy", "measure": "coverage"}, "only betweenness"),
        ({"engine": "numpy", "weight": "km"}, "--weight"),
        ({"measure": "triangle", "weight": "km"}, "--weight has no meaning"),
        ({"partitions": 3}, "needs Spark"),
        ({"threads": 2, "master": "local"}, "where to run"),
        ({"overwrite": True}, "without --output"),
        ({"given": [1, "nobody"]}, "nobody"),
        ({"given": "12"}, "list of ids"),
        ({"candidates": []}, "names no node"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        maximize(EDGES, **{"k": 2} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exact": True, "measure": "k-path"}, "no method"),
        ({"exact": True, "samples": 10}, "--samples has no meaning"),
        ({"nodes": [1, 77]}, "77"),
    ],
)
def test_score_refusals(options, message):
    with pytest.raises(InputError, match=message):
        score(EDGES, **{"nodes": [1]} | options)
