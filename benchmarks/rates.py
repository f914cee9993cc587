"""Samples a second on one core, and nanoseconds for each edge scanned."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import Any

import numpy as np

from benchmarks import suite
from centra_spark import Graph, read_graph
from centra_spark.measures import measure_class
from centra_spark.measures.question import Effort, Question
from centra_spark.settings import Settings

GRAPHS = (suite.ENRON, suite.POWER, suite.WING, suite.LARGE)
SAMPLERS = (
    ("betweenness", "numba", False),
    ("betweenness", "numpy", False),
    ("betweenness", "numba", True),
    ("coverage", "numba", False),
    ("k-path", "numba", False),
    ("triangle", "numba", False),
)
SECONDS = 1.0


def measure_rate(graph: Graph, measure: str, engine: str, repeats: int) -> str:
    kind = measure_class(measure, engine)
    sampler, size = (
        kind(kind.prepare(Question(graph, effort=Effort(*Settings(k=50).effort()))), graph.nodes),
        10,
    )
    sampler.draw(np.uint64(1), range(size))
    while True:
        sampler.scanned[0] = 0
        seconds, _ = suite.timed(sampler.draw, np.uint64(0), range(size))
        if not sampler.scanned[0]:
            return "nothing to draw"
        if seconds >= SECONDS:
            scanned = int(sampler.scanned[0])
            more = (
                suite.timed(sampler.draw, np.uint64(0), range(size)) for _ in range(repeats - 1)
            )
            seconds = median([seconds, *(time for time, _ in more)])
            rate = float(f"{size / seconds:.3g}")
            return f"{rate:,.0f}/s, {seconds / scanned * 1e9:.1f} ns"
        size = int(size * min(10, 1.2 * SECONDS / seconds))


def rows(options: argparse.Namespace) -> Iterator[list[Any]]:
    plain = {entry: entry.read(options) for entry in GRAPHS}
    graphs = {
        (entry, weighted): read_graph(suite.with_random_lengths(plain[entry]), weight="length")
        if weighted
        else plain[entry]
        for entry, weighted in product(GRAPHS, (False, True))
    }
    for measure, engine, weighted in SAMPLERS:
        rates = [
            measure_rate(graphs[entry, weighted], measure, engine, options.repeats)
            for entry in GRAPHS
        ]
        yield [measure + ", weighted" * weighted, engine, *rates]


def main() -> None:
    header = " | ".join(["measure", "engine", *(entry.name for entry in GRAPHS)])
    suite.print_table(header, rows(suite.parser_for(__doc__).parse_args()))


if __name__ == "__main__":
    main()
