"""The cache of a growing sample, against recounting the whole."""

from collections import Counter

import naive
import numpy as np
import pytest
from support import flat

from centra_spark import maximize
from centra_spark.cover import cache
from centra_spark.cover.greedy import hits_in_order

ITEMS = 300


@pytest.fixture(autouse=True)
def every_sample_is_large(monkeypatch):
    monkeypatch.setattr(cache, "LARGE", 0)


def restricted(counted_sets, items):
    total = Counter()
    for each, copies in counted_sets:
        total[frozenset(each) & frozenset(items)] += copies
    del total[frozenset()]
    return total


@pytest.mark.parametrize("seed", range(3))
def test_it_tells_the_same_as_the_sample_whatever_was_asked_before(seed):
    """Hub h lies in about 2⁻ʰ⁻¹ of the sets. The last items asked about are as rare as any."""
    rng, sets, kept = np.random.default_rng(seed), [], cache.SampleCache(ITEMS)
    sizes = []
    for items in ([1, 0], [0, 1], [0], [3, 0, 2], [2, 1], [0, 200], [1, 3]):
        hubs = (rng.geometric(0.5, (200, 2)) - 1).tolist()
        sets += [frozenset([*pair, *rng.integers(20, ITEMS, 4).tolist()]) for pair in hubs]
        edges, copies = kept.restricted_to(flat(sets), np.array(items))
        told = zip(np.split(edges.items, edges.offsets[1:-1]), copies, strict=True)
        assert restricted(told, items) == restricted(Counter(sets).items(), items)
        gains = [naive.centrality(Counter(sets), [u], items[:i]) for i, u in enumerate(items)]
        assert hits_in_order(flat(sets), np.array(items), ITEMS, kept).tolist() == gains
        sizes.append(len(copies) / len(sets))
    assert sizes[-2] == 1
    assert max(sizes[:-2] + sizes[-1:]) < 0.1


def test_a_run_is_the_same_without_one(monkeypatch):
    rng = np.random.default_rng(0)
    graph = (600 * rng.random((1500, 2)) ** 2).astype(int)
    asked, on = [], cache.SampleCache.restricted_to

    def noting(self, edges, items):
        answer = on(self, edges, items)
        asked.append(answer[0] is not edges)
        return answer

    def run():
        result = maximize(graph, 2, target=0.99, quiet=True)
        return result.nodes, result.centrality, result.certified_ratio, result.baselines

    monkeypatch.setattr(cache.SampleCache, "restricted_to", noting)
    with_one = run()
    assert sum(asked) > 4
    monkeypatch.setattr(cache, "LARGE", np.inf)
    assert run() == with_one
