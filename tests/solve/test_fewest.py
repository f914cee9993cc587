"""What `cover=` claims, on a path whose shares are known exactly."""

from itertools import pairwise

import pytest

from centra_spark import maximize

# Of its 45 pairs, node 4 lies between 20. The best two nodes lie between 27, and all between 36.
PATH = list(pairwise(range(10)))


def runs(share, **options):
    options = {"max_samples": 1000, "threads": 1, "quiet": True} | options
    return [maximize(PATH, cover=share, seed=seed, **options) for seed in range(12)]


@pytest.mark.parametrize(
    ("pairs", "given", "least"), [(20, [], 1), (27, [], 2), (20, [4], 0), (27, [3], 1)]
)
def test_a_size_that_just_covers_the_share_is_not_ruled_out(pairs, given, least):
    """So small a sample cannot show that it does, so the groups are larger than they need be."""
    results = runs(pairs / 45 - 1e-6, given=given)
    assert sum(len(result.nodes) > least for result in results) > 6
    assert [result.fewest for result in results] == [least] * len(results)


@pytest.mark.parametrize("given", [[], [4]])
def test_a_share_just_out_of_reach_is_not_accepted(given):
    """Nearly half of the holdouts put the whole path above it."""
    assert not any(result.guaranteed for result in runs(36 / 45 + 1e-6, given=given))


def test_a_share_just_within_reach_is_not_called_out_of_reach():
    assert "short" not in {result.stopped_by for result in runs(36 / 45 - 1e-6, given=[4])}


def test_what_is_given_counts_towards_the_share():
    results = runs(24 / 45, given=[3], max_samples=10_000)
    assert {(r.stopped_by, len(r.nodes), r.fewest) for r in results} == {("cover", 1, 1)}
