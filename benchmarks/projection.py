"""A long job, run here on threads, and its rounds replayed on paper for many cores."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks import suite
from centra_spark import Graph, Result, maximize, read_graph
from centra_spark.measures.batches import DrawInTurns, DrawSamples
from centra_spark.measures.question import Question
from centra_spark.runners.base import Pace
from centra_spark.runners.spark.classic import LARGEST_JOB_BYTES, SparkRunner
from centra_spark.runners.spark.cluster import plan_job
from centra_spark.runners.spark.session import open_session
from centra_spark.settings import Sampling
from centra_spark.solve.problem import Problem

DRIVER_PHASES = ("gather", "cover", "improve", "bound", "certificate", "baselines")
NETWORK_BYTES_A_SECOND = 1.25e9  # assumed: 10 Gbit/s into the driver
_BATCH, _TIMED_SAMPLES, _TIMED_JOBS = 1000, 50_000, 15


class Costs(NamedTuple):
    sample: Pace
    job: float  # the seconds of a Spark job with one sample for each task


def measure_costs(graph: Graph, spark: Any) -> Costs:
    arrays = Problem(Question(graph), Sampling()).arrays
    job = DrawInTurns((DrawSamples("betweenness", "numba", graph.nodes, np.uint64(0)),))
    sent = len(pickle.dumps(job(arrays, {}, range(_BATCH))))
    pace = Pace(_BATCH, _BATCH / suite.sampling_rate(graph, _TIMED_SAMPLES), sent)
    runner, tasks = SparkRunner(arrays, spark, None), [range(1), range(1, 2)]
    try:
        times = [
            suite.timed(runner.run_tasks, job, tasks, sent, lambda _: None)[0]
            for _ in range(_TIMED_JOBS)
        ]
    finally:
        runner.close()
    return Costs(pace, median(times))


def jobs_of(run: Result, pace: Pace, cores: int) -> Iterator[list[range]]:
    """The tasks that Spark would be given. Only the first round's holdout is a job of its own."""
    sizes, known = [entry["samples"] for entry in run.rounds], Pace()
    for items in (sizes[0], sizes[0], *(2 * (now - then) for then, now in pairwise(sizes))):
        left = range(items)
        while left:
            yield (tasks := plan_job(left, known, cores, 0, LARGEST_JOB_BYTES, None))
            left, known = range(tasks[-1].stop, items), pace


def seconds_in_jobs(run: Result, costs: Costs, cores: int) -> float:
    return sum(
        costs.job
        + ceil(len(tasks) / cores) * max(map(len, tasks)) * costs.sample.seconds
        + sum(map(len, tasks)) * costs.sample.bytes / NETWORK_BYTES_A_SECOND
        for tasks in jobs_of(run, costs.sample, cores)
    )


def project(run: Result, costs: Costs, loading: float) -> None:
    phases = [run.seconds.get(phase, 0.0) for phase in DRIVER_PHASES]
    serial, samples = sum(phases), run.samples + run.holdout
    alone = serial + samples * costs.sample.seconds
    suite.print_table(
        " | ".join(["samples | rounds | here | one core | loading | a job", *DRIVER_PHASES]),
        [
            [f"{samples:,}", len(run.rounds)]
            + [f"{t:.2f} s" for t in (run.seconds["total"], alone, loading, costs.job, *phases)]
        ],
    )

    def row(cores: int) -> list[str]:
        seconds = serial + seconds_in_jobs(run, costs, cores)
        speedup, loaded = alone / seconds, (alone + loading) / (seconds + loading)
        shares = (f"{each / cores:.0%}" for each in (speedup, loaded))
        return [f"{cores:,}", f"{seconds:.1f} s", f"{speedup:.0f}", *shares]

    suite.print_table(
        f"cores | time, {serial / alone:.2%} serial | speed-up | efficiency | with loading",
        map(row, (2, 16, 128, 1024)),
    )


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--target", type=float, default=0.9997)
    options = parser.parse_args()
    table = suite.with_random_lengths(suite.LARGE.read(options))
    reading, graph = suite.timed(read_graph, table, weight="length")
    maximize(graph, 50, target=0.99, quiet=True)  # loads the kernels
    run = maximize(graph, 50, target=options.target)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    with open_session("local[2]", None) as spark:
        project(run, measure_costs(graph, spark), reading + run.seconds["prepare"])


if __name__ == "__main__":
    main()
