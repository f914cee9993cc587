"""The AMCERA, the deviation bounds and the diameter bound."""

from itertools import combinations
from math import log

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import flat, graph_of, random_edges, sampler, scale_free, small_graphs, work_on

from centra_spark import maximize
from centra_spark.bounds import deviation, rademacher
from centra_spark.bounds.interval import clopper_pearson
from centra_spark.kernels.randomness import stream_key
from centra_spark.paths.diameter import vertex_diameter_bound
from centra_spark.solve.sample import Sample


def selection(graph, size, seed=0):
    sizes, nodes = sampler(graph).draw(stream_key(seed, "selection"), range(size))
    return np.split(nodes, np.cumsum(sizes)[:-1])


@pytest.mark.parametrize(("k", "trials"), [(1, 1), (5, 100), (40, 70), (500, 130)])
@pytest.mark.parametrize("mode", ["roomy", "cramped", "without numba"])
def test_amcera_equals_the_dense_computation(k, trials, mode, monkeypatch):
    if mode != "roomy":  # Few nodes are tracked, so most sums are made again, in several chunks.
        monkeypatch.setattr(rademacher, "_TRACKED_CELLS", 4 * trials)
        monkeypatch.setattr(rademacher, "_CHUNK_CELLS", 7 * trials)
    monkeypatch.setattr(rademacher, "HAS_NUMBA", mode != "without numba")
    graph = graph_of(scale_free(0, 300, 700))
    signs = rademacher.Signs(stream_key(0, "selection signs"), trials)
    with work_on(graph, threads=2) as work:
        sample = Sample(work, "selection", trials)
        for size in (3, 60, 500, 620, 3000):
            sample.grow(size, "")
            table = rademacher.signs_of(signs, np.arange(size))
            dense = naive.amcera(selection(graph, size), table, graph.nodes, k)
            assert sample.amcera(k) == pytest.approx(dense, rel=1e-12)


def test_signs_are_fair_and_unrelated():
    signs = rademacher.signs_of(rademacher.Signs(stream_key(0, "signs"), 100), np.arange(20_000))
    assert set(np.unique(signs)) == {-1, 1}
    across_trials = (signs.T @ signs)[np.triu_indices(100, 1)]
    across_samples = (signs[1:] * signs[:-1]).sum(axis=0)
    for sums in (signs.sum(axis=0), across_trials, across_samples):
        assert stats.kstest(sums / np.sqrt(20_000), "norm").pvalue > 1e-3


def test_bounds_worked_by_hand():
    # m = 10,000, L = 5, c = 0.3, AMCERA = 0.01, w = 2, t = 100; so L/m = 0.0005.
    # ξ = √(2.5e-7 + 0.0003/0.6321206) + 0.0005 = 0.0217909 + 0.0005
    assert deviation.optimum_slack(0.3, 10_000, 5) == pytest.approx(0.0222909, abs=1e-7)
    # ν = 0.4745930 + ξ
    assert deviation.optimum_bound(0.3, 10_000, 5) == pytest.approx(0.4968839, abs=1e-7)
    assert deviation.optimum_bound(0.9, 10_000, 5) == 1
    # R̃ = 0.01 + √0.00004 = 0.0163246; R = R̃ + √(2.5e-7 + 1.63246e-5) + 0.0005
    assert deviation.average_bound(0.01, 2, 100, 10_000, 5) == pytest.approx(0.0208957, abs=1e-7)
    # η = 0.0417914 + √(0.001 · 0.5804667) + 0.0001667
    eta = deviation.rademacher_deviation(0.0208957, 0.4968839, 10_000, 5)
    assert eta == pytest.approx(0.0660509, abs=2e-7)


def test_union_and_vc_bounds_worked_by_hand():
    # c = 0.9, so ν = 1. √(3 · (2 · 4.605170 + 4.382027) / 10,000)
    assert deviation.union_deviation(0.9, 10_000, 2, 100, 0.05) == pytest.approx(
        0.0638570, abs=1e-7
    )
    # 12 · 13.592367 / (0.01 · 0.5)
    assert deviation.hedge_size(0.5, 0.1, 2, 100, 0.05) == pytest.approx(32621.68, abs=0.01)
    # d_1 = ⌊log2 6⌋ = 2; 2 · 2 · 1 · log2 3 against ⌊log2 10^6⌋ = 19, and against ⌊log2 20⌋
    assert deviation.vc_dimension(3, 1, 10**6) == pytest.approx(6.339850)
    assert deviation.vc_dimension(3, 1, 20) == 4
    # √(3 · (10 + 3.688879) / 10,000)
    assert deviation.vc_deviation(0.9, 10_000, 10, 0.05) == pytest.approx(0.0640833, abs=1e-7)


def test_the_first_size_solves_its_equation():
    size = deviation.size_for_deviation(0.15, 5)
    assert deviation.rademacher_deviation(0, 1, size, 5) == pytest.approx(0.15)


def test_wimpy_variance_worked_by_hand():
    edges = flat([{0, 1, 2}, {0, 1}, {0}, {3}])
    assert rademacher.wimpy_variance(edges, np.array([3, 2, 1, 1]), 10, 2) == 2 * (3 + 2) / 10
    assert rademacher.wimpy_variance(edges, np.array([3, 2, 1, 1]), 10, 4) == 3 * 7 / 10


def test_rounds_use_the_bounds_as_the_paper_does():
    result = maximize(graph_of(scale_free(0, 300, 700)), 3, epsilon=0.15, delta=0.1, trials=40)
    a = 1 - 1 / np.e
    assert len(result.rounds) > 1
    for number, entry in enumerate(result.rounds, 1):
        m, c, tail = entry["samples"], entry["centrality"], log(5 * 2**number / 0.1)
        xi = np.sqrt((tail / m) ** 2 + 2 * c * tail / (a * m)) + tail / m
        r = entry["amcera"] + np.sqrt(4 * entry["wimpy_variance"] * tail / (40 * m))
        r += np.sqrt((tail / m) ** 2 + 2 * tail * r / m) + tail / m
        eta = 2 * r + np.sqrt(2 * tail * (min(1, c / a + xi) + 4 * r) / m) + tail / (3 * m)
        assert (entry["delta"], entry["xi"], entry["eta"]) == pytest.approx(
            (0.1 / 2**number, xi, eta)
        )
        assert (a * ((a - 0.15) * xi + eta) <= 0.15 * c) == (number == len(result.rounds))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["centra", "hedge-p"])
@pytest.mark.parametrize("directed", [False, True])
def test_the_true_deviation_stays_under_eta(method, directed):
    edges = random_edges(7, 10, 18)
    graph, truth = graph_of(edges, directed), naive.Naive(edges, directed).distribution()
    groups = [g for size in (1, 2) for g in combinations(range(graph.nodes), size)]
    exact = np.array([float(naive.centrality(truth, graph.ids_of(g))) for g in groups])
    for seed in range(100):
        result = maximize(graph, 2, samples=300, method=method, seed=seed, holdout=0, threads=1)
        sets = [set(nodes.tolist()) for nodes in selection(graph, 300, seed)]
        seen = np.array([sum(not h.isdisjoint(g) for h in sets) / 300 for g in groups])
        assert seen.max() >= result.centrality >= 0.75 * seen.max()
        assert np.abs(seen - exact).max() < result.rounds[0]["eta"]


@settings(max_examples=300)
@given(
    st.integers(0, 50) | st.integers(0, 10**9),
    st.integers(1, 50) | st.integers(1, 10**9),
    st.floats(1e-30, 0.999),
)
def test_the_interval_is_clopper_pearson(hits, misses, delta):
    low = stats.beta.ppf(delta / 2, hits, misses + 1) if hits else 0
    high = stats.beta.isf(delta / 2, hits + 1, misses)
    assert clopper_pearson(hits, hits + misses, delta) == pytest.approx([low, high], abs=1e-9)
    mirrored = clopper_pearson(misses, hits + misses, delta)
    assert mirrored == pytest.approx([1 - high, 1 - low], abs=1e-9)


@given(small_graphs() | small_graphs(weighted=True), st.booleans())
def test_the_diameter_bound_is_never_below_the_truth(edges, directed):
    graph = graph_of(edges, directed)
    assert (
        naive.Naive(edges, directed).vertex_diameter()
        <= vertex_diameter_bound(graph)
        <= graph.nodes
    )


def test_the_diameter_bound_where_one_eccentricity_misleads():
    star, chain = [(0, leaf) for leaf in range(1, 30)], [(i, i + 1) for i in range(1, 29)]
    assert vertex_diameter_bound(graph_of(star)) == 3
    assert vertex_diameter_bound(graph_of(star + chain, directed=True)) >= 29
    assert vertex_diameter_bound(graph_of(star + [(u + 50, v + 50) for u, v in chain])) >= 29
    weighted = [(*edge, 100.0) for edge in star] + [(*edge, 1.0) for edge in chain]
    assert vertex_diameter_bound(graph_of(weighted)) >= 29
