"""What may be chosen: up to k items, and with costs, only within a budget."""

from __future__ import annotations

from math import frexp, inf
from typing import NamedTuple

import numpy as np

from centra_spark.cover.hyperedges import largest_first

ROUNDING = 1 + 1e-12  # 0.1 and 0.2 fit a budget of 0.3
_LEAST_COST = 2.0**-200  # of the budget; any number of such costs fit within ROUNDING


class Quota(NamedTuple):
    k: int
    costs: np.ndarray | None = None  # positive; infinite for what cannot be chosen
    budget: float = inf

    def among(self, items: np.ndarray) -> Quota:
        """The quota for these items alone, renumbered by their positions."""
        return self if self.costs is None else self._replace(costs=self.costs[items])

    def per_cost(self, values: np.ndarray) -> np.ndarray:
        return values if self.costs is None else values / self.costs

    def leading(self, values: np.ndarray) -> np.ndarray:
        """The items with the most value per cost, best first, until the quota is full or passed."""
        best = largest_first(self.per_cost(values), self.k + (self.costs is not None))
        if self.costs is None:
            return best
        return best[: np.searchsorted(np.cumsum(self.costs[best]), self.budget) + 1]

    def most(self, values: np.ndarray) -> float:
        """An upper bound on any allowed group's value: the top k, or the fractional knapsack."""
        largest = float(np.sort(values)[-self.k :].sum())
        if self.costs is None:
            return largest
        best = self.leading(values)
        left = self.budget - np.cumsum(self.costs[best]) + self.costs[best]
        return min(largest, float(values[best] @ np.clip(left / self.costs[best], 0, 1)))

    def first_fitting(self, items: np.ndarray) -> np.ndarray:
        """Take these items in order, skipping each that no longer fits the quota."""
        if self.costs is None:
            return items[: self.k]
        taken, left = [items[:0]], self.budget
        while len(items := items[self.costs[items] <= left]):
            spent = np.cumsum(self.costs[items])
            count = int(np.searchsorted(spent, left, side="right"))
            taken.append(items[:count])
            items, left = items[count:], left - spent[count - 1]
        return np.concatenate(taken)


def within_budget(costs: np.ndarray, budget: float) -> Quota:
    """The quota of a budget, whose k is the most items that it buys.

    Costs are scaled by a power of two that brings the budget near 1, so that no gain over a cost
    and no sum of costs can overflow. An infinite budget buys every item of finite cost.
    """
    budget, exponent = frexp(budget) if budget < inf else (float(len(costs)), 1024)
    budget *= ROUNDING
    with np.errstate(over="ignore"):  # only of costs far beyond the budget
        costs = np.maximum(np.ldexp(costs, -exponent), _LEAST_COST)
        most = np.searchsorted(np.cumsum(np.sort(costs)), budget * ROUNDING, side="right")
    return Quota(int(most), np.where(costs <= budget, costs, inf), budget)
