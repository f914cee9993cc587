"""Times and probabilities: rates on one core, and whole runs."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks import suite
from centra_spark import Result, maximize, read_graph, score


def described(seconds: float, run: Result) -> str:
    return f"{seconds:.1f} s, centrality {run.centrality:.3f}, certified {run.certified_ratio:.3f}"


def temporal(options: argparse.Namespace) -> Iterator[list[Any]]:
    path = options.graphs / "CollegeMsg.txt.gz"
    graph = read_graph(path, directed=True, time="3")
    yield ["CollegeMsg with times", f"{suite.sampling_rate(graph, 50_000):,.0f} samples/s"]
    seconds, run = suite.timed(maximize, graph, 20, quiet=True)
    yield ["a default run at k = 20", described(seconds, run)]
    static = maximize(path, 20, directed=True, quiet=True).nodes
    rated, own = (score(graph, group, samples=400_000, quiet=True) for group in (static, run.nodes))
    yield [
        "the group chosen without times has",
        f"{rated.centrality / own.centrality:.1%} of that group's",
    ]
    assert graph.contacts is not None
    tails, heads, times = (np.tile(column.astype(np.int64), 10) for column in graph.contacts)
    times += np.repeat(np.arange(10), graph.edges) * (times.max() + 1)
    longer = read_graph(
        pa.table([tails, heads, times], ["src", "dst", "at"]), directed=True, time="at"
    )
    yield [
        "its contacts ten times over, one period after another",
        f"{suite.sampling_rate(longer, 10_000):,.0f} samples/s",
    ]


def uncertain(options: argparse.Namespace) -> Iterator[list[Any]]:
    for label, column in (("with", "3"), ("without", None)):
        graph = read_graph(options.graphs / "krogan2006_core.txt.gz", probability=column)
        yield [
            f"krogan2006_core {label} probabilities",
            f"{suite.sampling_rate(graph, 500_000):,.0f} samples/s",
        ]


def main() -> None:
    options = suite.parser_for(__doc__).parse_args()
    suite.print_table(
        "question | figure", (row for part in (temporal, uncertain) for row in part(options))
    )


if __name__ == "__main__":
    main()
