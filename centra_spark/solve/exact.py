"""Exact centralities, and the greedy algorithm on them, split by node over a runner."""

from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from centra_spark.graph.csr import Arrays
from centra_spark.measures import description_of, measure_class
from centra_spark.measures.base import CANDIDATE, GIVEN
from centra_spark.measures.batches import require_numba
from centra_spark.measures.counting import count_gains
from centra_spark.runners.base import Job
from centra_spark.solve.census import listed_shares
from centra_spark.solve.problem import OutOfTime, Work


@dataclass(frozen=True)
class CountFirstHits:
    measure: str
    item_count: int
    items: np.ndarray
    ranks: np.ndarray  # of those items
    width: int

    @property
    def fixed_bytes(self) -> int:
        return 8 * self.width

    def __call__(self, arrays: Arrays, scratch: dict[str, Any], span: range) -> np.ndarray:
        require_numba("an executor")
        ranks = np.full(self.item_count, self.width, np.int32)
        ranks[self.items] = self.ranks
        return measure_class(self.measure, "numba").count_first_hits(
            arrays, ranks, self.width, span
        )


@dataclass(frozen=True)
class CountGains:
    chosen: np.ndarray  # a mask

    @property
    def fixed_bytes(self) -> int:
        return 8 * len(self.chosen)

    def __call__(self, arrays: Arrays, scratch: dict[str, Any], span: range) -> np.ndarray:
        require_numba("an executor")
        return count_gains(arrays, self.chosen, span)


def _total(work: Work, job: Job, label: str, deadline: float = inf) -> np.ndarray:
    with work.progress.phase("count"):
        pieces = work.run(job, range(work.problem.graph.nodes), f"{label}, nodes", deadline)
        return np.asarray(sum(piece.value for piece in pieces))


def _all_hyperedges(work: Work) -> float:
    return work.problem.measure.exact_total(work.problem.arrays) or 1.0


def exact_shares(
    work: Work, items: np.ndarray, ranks: np.ndarray, width: int, deadline: float = inf
) -> np.ndarray:
    """The exact share that the given items cover, and that each rank adds to those before it."""
    given = work.problem.given
    items, ranks = np.concatenate([items, given]), np.concatenate([ranks, np.zeros_like(given)])
    if not description_of(work.problem.sampling.measure).has_own_exact_score:
        every = np.full(work.item_count, width, np.int32)
        every[items] = ranks
        return listed_shares(work, every, width)
    job = CountFirstHits(work.problem.sampling.measure, work.item_count, items, ranks, width)
    return np.minimum(_total(work, job, "counting", deadline) / _all_hyperedges(work), 1.0)


def exact_gains(work: Work, items: np.ndarray, deadline: float) -> np.ndarray:
    """What each of these items adds to the given ones and to those before it."""
    return exact_shares(work, items, np.arange(1, len(items) + 1), len(items) + 1, deadline)[1:]


class Picks(NamedTuple):
    items: np.ndarray
    gains: np.ndarray
    individual: np.ndarray  # what every candidate would add alone
    finished: bool  # false if time ran out


def exact_greedy(work: Work, k: int, deadline: float) -> Picks:
    roles, whole = work.problem.roles, _all_hyperedges(work)
    chosen, individual, finished = roles == GIVEN, np.zeros(work.item_count), True
    picks: dict[int, float] = {}
    noise = work.item_count  # each source rounds its part of a gain to one unit
    for turn in range(k):
        try:
            gains = _total(work, CountGains(chosen), f"pick {turn + 1}", deadline if turn else inf)
        except OutOfTime:
            finished = False
            break
        gains[roles != CANDIDATE] = 0
        if not turn:
            individual = gains / whole
        if not gains.any():
            break
        pick = int(np.argmax(gains >= max(1, gains.max() * (1 - 1e-12) - noise)))
        picks[pick], chosen[pick] = gains[pick] / whole, True
    return Picks(np.array(list(picks), np.int64), np.array([*picks.values()]), individual, finished)
