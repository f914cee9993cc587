"""The round loop: sample, cover, judge. Algorithm 1 of the paper."""

import time
from itertools import count
from math import floor
from typing import Any, NamedTuple

from centra_spark.cover.greedy import Group
from centra_spark.solve.limits import Limits
from centra_spark.solve.problem import Work
from centra_spark.solve.rules.base import Rule, Verdict
from centra_spark.solve.sample import Sample


class Outcome(NamedTuple):
    group: Group
    stopped_by: str
    rounds: list[dict[str, Any]]


def run_rounds(work: Work, sample: Sample, rule: Rule, limits: Limits) -> Outcome:
    rounds: list[dict[str, Any]] = []
    started, wanted = time.monotonic(), rule.first_size()
    for number in count(1):
        before, size = sample.size, rule.fit(limits.allow(sample, wanted))
        companion = rule.companion(sample)
        limits.grow(
            sample, size, f"round {number}, samples{' and holdout' * bool(companion)}", companion
        )
        if number > 1 and sample.size == before:
            break
        with work.progress.phase("cover"):
            group = rule.pick(sample)
        with work.progress.phase("bound"):
            verdict = rule.judge(sample, group, number)
        if verdict is None:
            break
        last, seconds = verdict, time.monotonic() - started
        rounds.append(_record(sample.size, verdict, seconds))
        _tell(work, number, rounds[-1], (sample.size - before) / max(seconds, 1e-6))
        if verdict.stopped_by:
            break
        started, wanted = time.monotonic(), verdict.next_size
    last = rule.conclude(sample, last, len(rounds))
    rounds[-1] = _record(rounds[-1]["samples"], last, seconds)
    return Outcome(last.group, last.stopped_by or "limit", rounds)


def _record(size: int, verdict: Verdict, seconds: float) -> dict[str, Any]:
    covered = float(verdict.group.hits.sum() / size)
    return {"samples": size, "centrality": covered, **verdict.bounds, "seconds": round(seconds, 4)}


def _tell(work: Work, number: int, record: dict[str, Any], rate: float) -> None:
    line = f"round {number}: {record['samples']:,} samples, {rate:,.0f}/s"
    line += f", centrality {record['centrality']:.4f}"
    if "fewest" in record:
        line += f", with {record['size']:,}, and no fewer than {record['fewest']:,} will do"
    proved = record.get("certified_ratio", record.get("ratio")) if "holdout" in record else None
    if proved is not None:
        steps = 1e3 if proved < 0.999 else 1e5
        line += f", certified {floor(proved * steps) / steps}"
    work.progress.say(line)
