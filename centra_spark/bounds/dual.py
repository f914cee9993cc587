"""An upper bound on the weight of the hyper-edges that any group within a quota hits.

For any y with 0 ≤ y_h ≤ w_h, no group hits more than

    U(y) = Σ (w_h − y_h) + the most that the quota admits of the loads Σ_{h ∋ u} y_h.

So nothing here can make the bound wrong, only loose, and the solver may stop at any moment. To make
it tight quickly:

- Items too rare to be among the leading loads are struck out, and stand in U with the most that
  their loads could be. The rest of the sample is reduced.
- y is found by the method of multipliers on the linear programme of maximum coverage, whose x_u in
  [0, 1] says how far item u is chosen. Each sweep sets every y_h in turn to its best value.
- A solve starts from the y and x of the one before.
"""

import time
from math import inf
from typing import NamedTuple

import numpy as np

from centra_spark.cover.cache import SampleCache
from centra_spark.cover.hyperedges import Hyperedges, largest_first
from centra_spark.cover.quota import Quota
from centra_spark.cover.reduce import Reduced
from centra_spark.kernels.jit import kernel

_RARE = 0.6  # of the last gain that the quota admits: an item with a lower count is struck out
_SEEN, _SEEN_PER_MEMBER = 100_000, 2000  # so many hyper-edges are enough to estimate that gain
# The load that moves an x_u from 0 to 1 is this multiple of that gain, or of the largest count.
_STIFFNESS_BY_GAIN, _STIFFNESS_BY_COUNT = 1.5, 0.02
_LEAST_SOLVER_COST = 1e-6  # of a usual cost: with less, `_price` would be too coarse. Not in U.
_SWEEPS = 80
_SWEEPS_NEAR = 3  # in a row: the estimate of the cover swings, and may pass the bound by chance
# A step is shared among the items whose x it may move. In a long hyper-edge, those are few.
_NEARLY_CHOSEN, _LEAST_MOVING = -0.05, 20
_WELL_COVERED, _REST = 1.7, 7  # such a hyper-edge with y = 0 is passed over for so many sweeps
_SHARE_OF_EXCESS = 0.04  # of U over the group's own weight, which may be left unsolved


class _Merged(NamedTuple):
    offsets: np.ndarray
    items: np.ndarray
    copies: np.ndarray
    is_hit: np.ndarray


class _Point(NamedTuple):
    weights: np.ndarray  # w, of all copies together
    duals: np.ndarray  # y
    rests: np.ndarray
    loads: np.ndarray
    shares: np.ndarray  # x, before it is clipped to [0, 1]


class Covered(NamedTuple):
    """How many hyper-edges some choice covers, of those that the group hits and misses."""

    hit: float
    missed: float

    def weight(self, hit_weight: float, missed_weight: float) -> float:
        return self.hit * hit_weight + self.missed * missed_weight


@kernel
def _margins(sets: Hyperedges, members: np.ndarray, margins: np.ndarray) -> None:
    """Count the hits that adding each outsider would gain, and removing each member would lose."""
    for h in range(len(sets.offsets) - 1):
        items, times = sets.items[sets.offsets[h] : sets.offsets[h + 1]], 0
        for item in items:
            times += 1 if members[item] else 0
        if times <= 1:
            for item in items:
                margins[item] += members[item] == times


@kernel
def _sum_loads(merged: _Merged, point: _Point) -> None:
    for item in range(len(point.loads)):
        point.loads[item] = 0.0
    for h in range(len(point.duals)):
        if point.duals[h] > 0:
            for item in merged.items[merged.offsets[h] : merged.offsets[h + 1]]:
                point.loads[item] += point.duals[h]


@kernel
def _sweep(merged: _Merged, point: _Point, stiffness: float) -> tuple[float, float]:
    """Raise y_h where x covers h less than once, and lower it elsewhere. Returns x's cover."""
    hit = missed = 0.0
    for h in range(len(point.duals)):
        if point.rests[h]:
            point.rests[h] -= 1
            hit += merged.copies[h] * merged.is_hit[h]
            missed += merged.copies[h] * (not merged.is_hit[h])
            continue
        items, covered = merged.items[merged.offsets[h] : merged.offsets[h + 1]], 0.0
        near = 0
        for item in items:
            covered += min(max(point.shares[item], 0.0), 1.0)
            near += point.shares[item] > _NEARLY_CHOSEN
        amount = merged.copies[h] * min(covered, 1.0)
        hit += amount * merged.is_hit[h]
        missed += amount * (not merged.is_hit[h])
        old = point.duals[h]
        moving = max(near, min(len(items), _LEAST_MOVING))
        new = min(max(old + (1.0 - covered) * stiffness / moving, 0.0), point.weights[h])
        point.rests[h] = _REST if old == 0 and covered > _WELL_COVERED else 0
        if new != old:
            point.duals[h], pull = new, (new - old) / stiffness
            for item in items:
                point.shares[item] += pull
    return hit, missed


@kernel
def _price(pulls: np.ndarray, costs: np.ndarray, budget: float, high: float) -> float:
    """The least price μ ≥ 0 at which x = clip(pulls − μ·costs, 0, 1) fits the budget."""
    low, count = 0.0, len(pulls)
    for _ in range(30):
        middle, total, kept = (low + high) / 2, 0.0, np.uint64(0)
        for item in range(count):
            pull, cost = pulls[item], costs[item]
            total += cost * min(max(pull - middle * cost, 0.0), 1.0)
            pulls[kept], costs[kept] = pull, cost  # Those that can no longer count are overwritten.
            kept += np.uint64(pull > low * cost)
        count = np.int64(kept)  # type: ignore[assignment]
        low, high = (middle, high) if total > budget else (low, middle)
    return high


class DualBound:
    """Bounds what any group within the quota hits, weighting apart what `group` hits and misses.

    The solver starts from `guide`, a good group, which by default is `group` itself.
    """

    def __init__(
        self,
        sets: Hyperedges,
        group: np.ndarray,
        quota: Quota,
        item_count: int,
        guide: np.ndarray | None = None,
        cache: SampleCache | None = None,
    ) -> None:
        guide = group if guide is None else guide
        members = np.zeros(item_count, bool)
        members[guide] = 1
        counts = (cache or SampleCache(item_count)).counts(sets).copy()
        margins = np.zeros(item_count, np.int32)
        seen = sets.offsets[: _SEEN + _SEEN_PER_MEMBER * quota.k]
        _margins(Hyperedges(seen, sets.items), members, margins)
        best = quota.leading(margins)
        is_full = len(best) == quota.k or (len(best) and quota.costs is not None)
        gain = float(quota.among(best).per_cost(margins[best])[-1]) if is_full else 0.0
        gain *= len(sets.offsets) / len(seen)
        unit = 1.0 if quota.costs is None or not is_full else float(quota.costs[best].mean())
        self._stiffness = max(
            _STIFFNESS_BY_GAIN * (gain * unit or 1), _STIFFNESS_BY_COUNT * float(counts.max())
        )
        fixed, common = (
            np.concatenate([group, guide[~np.isin(guide, group)]]),
            quota.per_cost(counts) > _RARE * gain,
        )
        self.sample = sample = Reduced(sets, fixed, common, quota, cache)
        counts[common] = counts[fixed] = 0
        rare = np.union1d(quota.leading(counts), largest_first(counts, quota.k))
        self._rare_counts, self._quota = counts[rare], quota.among(np.append(sample.items, rare))
        is_hit = np.minimum.reduceat(sample.sets.items, sample.sets.offsets[:-1]) < len(group)
        self._merged = _Merged(*sample.sets, sample.copies, is_hit)
        self.hits, self._set_count = int(sample.copies.sum(where=is_hit)), len(sets.offsets) - 1
        self.shares = members[sample.items].astype(float)  # x
        self._filled = np.where(is_hit, 0.6, 1.0)  # y/w
        costs = np.ones(len(sample.items)) if quota.costs is None else quota.costs[sample.items]
        self._costs = np.maximum(costs / unit, _LEAST_SOLVER_COST)
        self._budget = min(quota.budget / unit, quota.k * float(self._costs.max(initial=1e-300)))

    def solve(
        self, hit_weight: float, missed_weight: float, slack: float, deadline: float = inf
    ) -> tuple[float, Covered]:
        """Return the bound U and an estimate of the best fractional cover, about `slack` apart."""
        merged, stiffness = self._merged, self._stiffness * hit_weight
        weights = merged.copies * np.where(merged.is_hit, hit_weight, missed_weight)
        rests = np.zeros(len(weights), np.int8)
        point = _Point(weights, weights * self._filled, rests, *np.zeros((2, len(self.shares))))
        rare_loads = self._rare_counts * max(hit_weight, missed_weight)
        _sum_loads(merged, point)
        bound, best = self._value(point, rare_loads), point.duals.copy()
        own, near = self.hits * hit_weight, 0
        for _ in range(_SWEEPS):
            point.shares[:] = before = self._pulled(point.loads / stiffness)
            cover = Covered(*_sweep(merged, point, stiffness))
            point.loads[:] += (point.shares - before) * stiffness
            self.shares = np.clip(self._pulled(point.loads / stiffness), 0, 1)
            if (value := self._value(point, rare_loads)) < bound:
                bound, best[:] = value, point.duals
            enough = slack + _SHARE_OF_EXCESS * (bound - own)
            near = (near + 1) * (abs(bound - cover.weight(hit_weight, missed_weight)) <= enough)
            if bound - own <= enough or near == _SWEEPS_NEAR or time.monotonic() > deadline:
                break
        point.duals[:], self._filled = best, best / weights
        _sum_loads(merged, point)  # afresh, so that no drift of the sweeps is in the bound
        whole = Covered(self.hits, self._set_count - self.hits).weight(hit_weight, missed_weight)
        # `whole` is U at y = 0, and stands in for a value that is NaN.
        return float(np.fmin(self._value(point, rare_loads), whole)) * (1 + 1e-9), cover

    def _pulled(self, pulls: np.ndarray) -> np.ndarray:
        pulls += self.shares
        high = (pulls / self._costs).max(initial=0.0)
        return pulls - self._costs * _price(pulls.copy(), self._costs.copy(), self._budget, high)

    def _value(self, point: _Point, rare_loads: np.ndarray) -> float:
        loads = np.concatenate([point.loads, rare_loads])
        return float((point.weights - point.duals).sum()) + self._quota.most(loads)
