"""The default: CentRA's rule, and where that would be costly, the certificate if it comes first.

Long paths loosen the rule's bound, so on roads it needs many times the samples that certify the
group. The switch to the certificate's grid is decided from the selection sample alone. From then on
each point is also the rule's next round.
"""

from dataclasses import replace

from centra_spark.bounds.deviation import GREEDY
from centra_spark.cover.greedy import Group
from centra_spark.settings import DEFAULT_RATIO
from centra_spark.solve.rules.base import Verdict
from centra_spark.solve.rules.progressive import Centra
from centra_spark.solve.rules.target import Target
from centra_spark.solve.sample import Sample

_COSTLY = 3e9  # nanoseconds of one core, by count
_NANOSECONDS_PER_ITEM = 40  # that summing signs and covering take for each item of a sample


class CentraOrCertificate(Centra):
    _grid: Target | None = None
    _judged = 0  # the size of the last round before the grid

    def fit(self, size: int) -> int:
        return self._grid.fit(size) if self._grid else size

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
        self._grid = Target(self.work, replace(self.settings, target=DEFAULT_RATIO), self.limits)
        return verdict._replace(next_size=self._grid.size_from(sample.size + 1, 2))

    def _judge_both(
        self, grid: Target, sample: Sample, group: Group, number: int
    ) -> Verdict | None:
        proof = grid.judge(sample, group, number)
        if proof is None:
            return None
        self.holdout, self.assessment, ratio = grid.holdout, grid.assessment, proof.bounds["ratio"]
        verdict = self.judge_by_bound(sample, proof.group, number)
        entries = verdict.bounds | {
            "holdout": sample.size,
            "certificate_delta": proof.bounds["delta"],
            "certified_ratio": ratio,
        }
        if verdict.stopped_by:
            return verdict._replace(bounds=entries)
        if proof.stopped_by and ratio >= GREEDY - self.settings.epsilon:
            return Verdict(proof.group, entries, "certificate")
        sizes = [grid.size_from(verdict.next_size), *[proof.next_size] * (not proof.stopped_by)]
        return Verdict(proof.group, entries, None, min(sizes))

    def last_delta(self, sample: Sample) -> float:
        return self._grid.last_delta(sample) if self._grid else self.settings.delta

    def conclude(self, sample: Sample, verdict: Verdict, number: int) -> Verdict:
        if self.assessment or self._judged != sample.size:
            return verdict
        return super().conclude(sample, verdict, number)
