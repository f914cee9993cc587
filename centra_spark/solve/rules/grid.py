"""Rules that grow a selection sample and a holdout together, and test each group on the holdout.

Both follow a grid of sizes that is fixed beforehand, and point i is tested at δ/(i(i + 1)). Those
add up to δ, so a claim holds at whichever point the run ends. A point that is skipped keeps its
number. The group at a point depends on the selection sample alone.
"""

from abc import abstractmethod
from bisect import bisect_left, bisect_right
from math import ceil

from centra_spark.cover.greedy import Group
from centra_spark.settings import Settings
from centra_spark.solve.limits import Limits
from centra_spark.solve.problem import Work
from centra_spark.solve.rules.base import Rule, Verdict
from centra_spark.solve.sample import Sample

GROWTH = 1.5
SETTLED_HITS = 20_000  # a sample with fewer is too noisy to show that more would not help
_FIRST_SIZE = 500


def grid_of_sizes(most: int) -> list[int]:
    sizes = [min(_FIRST_SIZE, most)]
    while sizes[-1] < most:
        sizes.append(min(ceil(sizes[-1] * GROWTH), most))
    return sizes


class GridRule(Rule):
    holdout: Sample

    def __init__(
        self, work: Work, settings: Settings, limits: Limits, sentinels: tuple[int, ...] = ()
    ) -> None:
        super().__init__(work, settings, limits)
        self.sizes = grid_of_sizes(settings.max_samples)
        self.holdout = Sample(work, "holdout", sentinels=sentinels)
        limits.holdout_share = 1.0

    def first_size(self) -> float:
        return self.sizes[0]

    def fit(self, size: int) -> int:
        return self.sizes[bisect_right(self.sizes, size) - 1] if size >= self.sizes[0] else size

    def companion(self, sample: Sample) -> Sample | None:
        """The holdout, once the sample is on the grid: every later size is then tested."""
        return self.holdout if self.holdout.size == sample.size >= self.sizes[0] else None

    def size_from(self, size: float, points: int = 0) -> float:
        """The first grid size of at least `size`, moved on by `points`; or a size past the end."""
        place = bisect_left(self.sizes, size)
        if size >= self.sizes[-1]:
            return size + points
        return self.sizes[min(place + points, len(self.sizes) - 1)]

    def judge(self, sample: Sample, group: Group, number: int) -> Verdict | None:
        point = self._point(sample)
        # A first round that a limit cut short stands in for point 1, and spends its δ.
        is_spent = point == 1 and self.holdout.size > 0
        if is_spent or (number > 1 and sample.size < self.sizes[point - 1]):
            return None
        if number == 1:
            self.holdout.grow(sample.size, "round 1, holdout")
        elif not self.limits.grow(self.holdout, sample.size, f"round {number}, holdout"):
            return None
        delta = self.last_delta(sample)
        verdict = self.test(sample, group, delta)
        return verdict._replace(bounds={"delta": delta, "holdout": sample.size, **verdict.bounds})

    def _point(self, sample: Sample) -> int:
        return bisect_left(self.sizes, sample.size) + 1

    def last_delta(self, sample: Sample) -> float:
        point = self._point(sample)
        return self.settings.delta / (point * (point + 1))

    @abstractmethod
    def test(self, sample: Sample, group: Group, delta: float) -> Verdict:
        """Judge the group at a grid point, on the holdout and at that point's δ."""
