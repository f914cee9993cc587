"""The default: CentRA's rule, and where that would be costly, the certificate if it comes first.

Long paths loosen the rule's bound, so on roads it needs many times the samples that certify the
group. The switch to the certificate's grid is decided from the selection sample alone. From then on
each point is also the rule's next round.
"""

from dataclasses import replace
from math import ceil, inf, log

from centra_spark.bounds.deviation import GREEDY
from centra_spark.cover.greedy import Group
from centra_spark.measures.origins import can_share
from centra_spark.settings import DEFAULT_RATIO
from centra_spark.solve.improve import Improved
from centra_spark.solve.rules.base import Verdict
from centra_spark.solve.rules.grid import GROWTH
from centra_spark.solve.rules.progressive import Centra
from centra_spark.solve.rules.target import Target
from centra_spark.solve.sample import Sample

_COSTLY = 3e9  # nanoseconds of one core, by count
_NANOSECONDS_PER_ITEM = 40  # that summing signs and covering take for each item of a sample
_NEARLY_DUE = 0.8  # of the size at which the rule is forecast to be met
_HEAVY_ITEMS, _HEAVY_SIZE = 1_000_000, 20  # in all hyper-edges, and in one on average
_USUAL_FALL, _SLOWEST_FALL = 0.7, 0.4  # The shortfall falls as this power of the sample's size.
_LONGEST_JUMP = 7


def _is_heavy(sample: Sample) -> bool:
    """Whether a round on this sample takes the driver long.

    Cascades are mostly single nodes, so their mean size says nothing of the few that are long.
    """
    items, usual = len(sample.sets.items), 0 if sample.is_of_cascades else _HEAVY_SIZE
    return items > max(_HEAVY_ITEMS, usual * len(sample.sets.offsets))


class _FewRounds(Target):
    """A target that aims straight at the size that should prove it, where rounds are costly."""

    _sample: Sample
    _last: tuple[int, float] | None = None  # a round's size, and its shortfall

    def test(self, sample: Sample, group: Group, delta: float) -> Verdict:
        self._sample = sample
        return super().test(sample, group, delta)

    def _jump(self, best: Improved, ratio: float) -> int:
        usual, size, shortfall = super()._jump(best, ratio), self._sample.size, 1 - ratio
        last, self._last = self._last, (size, shortfall)
        is_mostly_noise = 1 - best.group.hits.sum() / best.bound < shortfall / 3
        if not is_mostly_noise or not _is_heavy(self._sample):
            return usual
        fall = log(last[1] / shortfall) / log(size / last[0]) if last else _USUAL_FALL
        fall = min(max(fall, _SLOWEST_FALL), _USUAL_FALL)
        points = min(ceil(log(shortfall / (1 - self.target), GROWTH) / fall), _LONGEST_JUMP)
        # Once every origin is searched anyway, more samples cost far less than another round.
        problem = self.work.problem
        is_cheap = can_share(problem.arrays) and size * GROWTH**points > 2 * problem.graph.nodes
        return max(usual, points + is_cheap)


class CentraOrCertificate(Centra):
    _grid: Target | None = None
    _judged = 0  # the size of the last round before the grid
    _due = 0.0  # the size at which the rule is forecast to be met

    def fit(self, size: int) -> int:
        return self._grid.fit(size) if self._grid else size

    def companion(self, sample: Sample) -> Sample | None:
        """The grid's holdout, where the two can share searches."""
        grid = self._grid
        if not grid or not can_share(self.work.problem.arrays) or sample.size < grid.sizes[0]:
            return None
        self.limits.grow(grid.holdout, sample.size, "holdout, samples")
        return grid.companion(sample)

    def judge(self, sample: Sample, group: Group, number: int) -> Verdict | None:
        if self._grid:
            return self._judge_both(self._grid, sample, group, number)
        verdict, self._judged = self.judge_by_bound(sample, group, number), sample.size
        cost = sample.nanoseconds + _NANOSECONDS_PER_ITEM * len(sample.sets.items)
        if (
            verdict.stopped_by
            or not len(group.items)
            or cost * verdict.next_size < _COSTLY * sample.size
        ):
            return verdict
        settings = replace(self.settings, target=DEFAULT_RATIO)
        self._grid = _FewRounds(self.work, settings, self.limits)
        self._due = verdict.next_size
        return verdict._replace(next_size=self._grid.size_from(sample.size + 1, 2))

    def _judge_both(
        self, grid: Target, sample: Sample, group: Group, number: int
    ) -> Verdict | None:
        proof = grid.judge(sample, group, number)
        if proof is None:
            return None
        self.holdout, self.assessment, ratio = grid.holdout, grid.assessment, proof.bounds["ratio"]
        is_proved = bool(proof.stopped_by) and ratio >= GREEDY - self.settings.epsilon
        verdict = self._judge_if_due(sample, proof.group, number, is_proved)
        entries = verdict.bounds | {
            "holdout": sample.size,
            "certificate_delta": proof.bounds["delta"],
            "certified_ratio": ratio,
        }
        if verdict.stopped_by:
            return verdict._replace(bounds=entries)
        if is_proved:
            return Verdict(proof.group, entries, "certificate")
        sizes = [grid.size_from(verdict.next_size), *[proof.next_size] * (not proof.stopped_by)]
        return Verdict(proof.group, entries, None, min(sizes))

    def _judge_if_due(self, sample: Sample, group: Group, number: int, is_proved: bool) -> Verdict:
        """Judge by the rule, but spare a heavy sample its sums of signs where they cannot matter.

        Counts then stand in for the sums, so the round's bound is valid but loose.
        """
        is_spared = _is_heavy(sample) and (is_proved or sample.size < _NEARLY_DUE * self._due)
        if is_spared:
            sample.amcera(self.k, deadline=-inf)
        verdict = self.judge_by_bound(sample, group, number)
        self._due = self._due if is_spared else verdict.next_size
        return verdict._replace(next_size=self._due)

    def last_delta(self, sample: Sample) -> float:
        return self._grid.last_delta(sample) if self._grid else self.settings.delta

    def conclude(self, sample: Sample, verdict: Verdict, number: int) -> Verdict:
        if self.assessment or self._judged != sample.size:
            return verdict
        return super().conclude(sample, verdict, number)
