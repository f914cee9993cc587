"""One core, two cores and a warm Spark session on one job."""

from __future__ import annotations

import os
from statistics import median
from typing import Any

from benchmarks import suite
from centra_spark import Graph, maximize
from centra_spark.runners.spark.session import open_session


def compare_runners(graph: Graph, spark: Any, epsilon: float, repeats: int) -> None:
    places: dict[str, dict[str, Any]] = {
        "1 thread": {"threads": 1},
        "2 threads": {"threads": 2},
        "Spark, local[2]": {"spark": spark},
    }
    for _ in range(2):
        maximize(graph, 50, epsilon=0.5, quiet=True, spark=spark)
    turns = [
        [
            suite.timed(maximize, graph, 50, epsilon=epsilon, quiet=True, **where)[0]
            for where in places.values()
        ]
        for _ in range(repeats)
    ]
    times = [median(column) for column in zip(*turns, strict=True)]
    suite.print_table(
        "runner | time | against 2 threads",
        (
            [name, f"{t:.1f} s", f"{t / times[1]:.2f}"]
            for name, t in zip(places, times, strict=True)
        ),
    )


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--epsilon", type=float, default=0.05)
    options = parser.parse_args()
    graph = suite.LARGE.read(options)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    with open_session("local[2]", None) as spark:
        compare_runners(graph, spark, options.epsilon, options.repeats)


if __name__ == "__main__":
    main()
