"""CentRA, HEDGE-P and CentRA-VC: rounds that grow until a deviation bound is small enough."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from math import ceil, log, sqrt
from typing import Any, NamedTuple

from centra_spark.bounds import deviation
from centra_spark.bounds.deviation import GREEDY
from centra_spark.bounds.rademacher import wimpy_variance
from centra_spark.cover.greedy import Group
from centra_spark.solve.improve import improve
from centra_spark.solve.rules.base import Rule, Verdict
from centra_spark.solve.sample import Sample

_LEAST_GROWTH = 1.2
_MARGIN = 1.1  # on a forecast size, since falling short costs another round
# With fewer hits than this for each member of the group, greedy's cover is mostly luck. The next
# round then aims only at a sample that can be trusted.
_TRUSTED_HITS, _TRUSTED_HITS_PER_MEMBER = 100, 8
_GROWTH_FROM_NO_HITS = 30
_FORECAST_STEPS = 6


class Bound(NamedTuple):
    """What a round proves. The run stops when `error` ≤ εc."""

    error: float
    ratio: float  # the share of the optimum that the round proves
    entries: dict[str, float]


# A sample's bound from its size and δ. For another size than its own, a forecast.
Bounds = Callable[[float, float], Bound]


class Progressive(Rule):
    def fixed_size(self) -> float | None:
        """The size of the only round, if there is to be just one."""
        return self.settings.samples

    def first_size(self) -> float:
        settings = self.settings
        best_case = deviation.size_for_deviation(
            settings.epsilon / GREEDY, log(10 / settings.delta)
        )
        return self.fixed_size() or ceil(min(best_case, 1e18))

    @abstractmethod
    def bounds(self, sample: Sample, covered: float) -> Bounds: ...

    def judge(self, sample: Sample, group: Group, number: int) -> Verdict | None:
        return self.judge_by_bound(sample, group, number)

    def conclude(self, sample: Sample, verdict: Verdict, number: int) -> Verdict:
        if self.settings.paper:
            return verdict
        group, _ = improve(self.work, sample, verdict.group, self.quota, self.limits.midway())
        return verdict if group is verdict.group else self.judge_by_bound(sample, group, number)

    def judge_by_bound(self, sample: Sample, group: Group, number: int) -> Verdict:
        settings, fixed, hits = self.settings, self.fixed_size(), int(group.hits.sum())
        delta = settings.delta if fixed else settings.delta / 2**number
        covered = hits / sample.size
        bounds = self.bounds(sample, covered)
        bound = bounds(sample.size, delta)
        entries = {"delta": delta, **bound.entries, "ratio": max(0.0, bound.ratio)}
        if fixed:
            reached = "samples" if settings.samples else "rule"
            return Verdict(group, entries, reached if sample.size >= fixed else "limit")
        if bound.error <= settings.epsilon * covered:
            return Verdict(group, entries, "rule")
        if not hits:
            return Verdict(group, entries, None, sample.size * _GROWTH_FROM_NO_HITS)
        size = float(sample.size)
        for _ in range(_FORECAST_STEPS):  # The error falls nearly as 1/√m, so this settles fast.
            size *= (bounds(size, delta / 2).error / (settings.epsilon * covered)) ** 2
        size *= _MARGIN
        trusted = _TRUSTED_HITS + _TRUSTED_HITS_PER_MEMBER * len(group.items)
        if hits < trusted:
            size = min(size, 8 * trusted / covered)
        return Verdict(group, entries, None, ceil(max(size, _LEAST_GROWTH * sample.size)))


class Centra(Progressive):
    @property
    def trials(self) -> int:  # type: ignore[override]
        return self.settings.trials

    def bounds(self, sample: Sample, covered: float) -> Bounds:
        sample.amcera(self.k, self.limits.midway())
        return centra_bounds(sample, covered, self.k, self.trials, self.settings.epsilon)


def centra_bounds(sample: Sample, covered: float, k: int, trials: int, epsilon: float) -> Bounds:
    seen, wimpy = sample.amcera(k), wimpy_variance(sample.sets, sample.counts, sample.size, k)

    def at(size: float, delta: float) -> Bound:
        amcera, tail = seen * sqrt(sample.size / size), log(5 / delta)
        xi = deviation.optimum_slack(covered, size, tail)
        average = deviation.average_bound(amcera, wimpy, trials, size, tail)
        optimum = deviation.optimum_bound(covered, size, tail)
        eta = deviation.rademacher_deviation(average, optimum, size, tail)
        return Bound(
            error=GREEDY * ((GREEDY - epsilon) * xi + eta),
            ratio=(covered - eta) / (covered / GREEDY + xi),
            entries={"amcera": amcera, "wimpy_variance": wimpy, "xi": xi, "eta": eta},
        )

    return at


class HedgeP(Progressive):
    def eta(self, covered: float, size: float, delta: float) -> float:
        return deviation.union_deviation(covered, size, self.k, self.work.item_count, delta)

    def bounds(self, sample: Sample, covered: float) -> Bounds:
        def at(size: float, delta: float) -> Bound:
            eta = self.eta(covered, size, delta)
            return Bound(
                error=(2 + self.settings.epsilon) * eta,
                ratio=GREEDY - 2 * eta / (covered - eta) if covered > eta else 0.0,
                entries={"xi": deviation.optimum_slack(covered, size, log(2 / delta)), "eta": eta},
            )

        return at


class CentraVC(HedgeP):
    @cached_property
    def size_bound(self) -> int:
        problem = self.work.problem
        return problem.measure.size_bound(problem.question)

    @cached_property
    def dimension(self) -> float:
        return deviation.vc_dimension(self.size_bound, self.k, self.work.item_count)

    def eta(self, covered: float, size: float, delta: float) -> float:
        return deviation.vc_deviation(covered, size, self.dimension, delta)

    def additions(self, centrality: float) -> dict[str, Any]:
        """The result's `vc`: b, d_k, and the sample size they imply if C* is this centrality."""
        settings, size = self.settings, None
        if centrality > 0:
            size = ceil(
                deviation.vc_size(centrality, settings.epsilon, self.dimension, settings.delta)
            )
        bounds = {"hyperedge_bound": self.size_bound, "dimension": self.dimension}
        return {"vc": bounds | {"samples": size}}
