"""This checkout against another, side by side: what a change has gained or lost."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from benchmarks import peers, suite
from centra_spark.graph.edges import edge_arcs, edge_ends

# With its samples here and there. Those of a slow release can be fewer.
SAMPLED = (
    (suite.NEW_YORK, 30_000, 300),
    (suite.SEATTLE, 30_000, 300),
    (suite.FLORIDA, 30_000, 1000),
    (suite.CNR, 100_000, 30_000),
    (suite.ENRON._replace(weight="random"), 100_000, 20_000),
    (suite.LARGE._replace(weight="random"), 20_000, 2000),
    (suite.WING._replace(weight="random"), 20_000, 2000),
)
READ = (suite.Entry((250_000, 2_500_000), True), suite.Entry((2_500_000, 25_000_000), True))


def command_of(checkout: Path, *arguments: Any) -> list[Any]:
    script = f"import sys; sys.path[0] = {str(checkout)!r}; from centra_spark.cli import run; run()"
    return [sys.executable, "-c", script, *arguments]


def as_parquet(entry: suite.Entry, options: argparse.Namespace) -> list[Any]:
    """The arguments that read this graph in any release."""
    if not entry.weight:
        return entry.arguments(options)
    if entry.weight == "random":
        table, directed = (
            suite.with_random_lengths(entry._replace(weight=None).read(options)),
            False,
        )
    else:
        graph = entry.read(options)
        columns = [
            *np.ascontiguousarray(edge_ends(graph).T),
            graph.outgoing.lengths[edge_arcs(graph)],
        ]
        table, directed = pa.table(columns, ["src", "dst", "length"]), graph.directed
    parquet.write_table(table, path := options.scratch / f"{entry.name}.parquet")
    return [path, "--weight", "length", *["--directed"] * directed]


def sampling(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    for entry, *sizes in SAMPLED:
        arguments = ["maximize", *as_parquet(entry, options), "-k", 50, "--method", "hedge-p"]
        arguments += ["--holdout", 0, "--threads", 1, "--json", "--samples"]
        commands = [
            command_of(c, *arguments, size) for c, size in zip(checkouts, sizes, strict=True)
        ]
        runs = suite.side_by_side(commands, options.repeats)
        here, there = (run.result["samples"] / run.result["seconds"]["sample"] for run in runs)
        name = entry.name + ", random lengths" * (entry.weight == "random")
        yield [f"sampling {name}", f"{here:,.0f}/s", f"{there:,.0f}/s", f"{here / there:.1f}"]


def _timed(label: str, seconds: list[float]) -> list[Any]:
    return [label, *(f"{each:.2f} s" for each in seconds), f"{seconds[1] / seconds[0]:.2f}"]


def whole(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    asked = [(entry, ["--epsilon", epsilon]) for entry, epsilon in peers.SUITE.items()]
    for entry, settings in [(suite.KARATE, []), *asked, (suite.CNR, ["--samples", 100_000])]:
        arguments = ["maximize", *entry.arguments(options), "-k", 50, *settings]
        runs = suite.side_by_side([command_of(c, *arguments) for c in checkouts], options.repeats)
        yield _timed(" ".join(map(str, [entry.name, *settings])), [run.seconds for run in runs])
    arguments = ["maximize", *as_parquet(suite.NEW_YORK, options), "-k", 50]
    few = command_of(checkouts[1], *arguments, "--samples", 6000, "--holdout", 0)
    runs = suite.side_by_side([command_of(checkouts[0], *arguments), few], 1)
    yield _timed("New York by default, against 6,000 samples", [run.seconds for run in runs])


def cold(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    def first_run(checkout: Path) -> float:
        with tempfile.TemporaryDirectory() as empty:
            command = command_of(checkout, "maximize", *suite.ENRON.arguments(options), "-k", 50)
            return suite.run(command, NUMBA_CACHE_DIR=empty).seconds

    turns = [list(map(first_run, checkouts)) for _ in range(options.repeats)]
    yield _timed("a first run on email-Enron", np.median(turns, axis=0).tolist())


def reading(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    for entry in READ:
        arguments = [
            "maximize",
            *entry.arguments(options),
            "-k",
            1,
            "--samples",
            1,
            "--holdout",
            0,
            "--json",
        ]
        runs = suite.side_by_side([command_of(c, *arguments) for c in checkouts], options.repeats)
        yield _timed(f"reading {entry.name}", [run.result["seconds"]["read"] for run in runs])


def main() -> None:
    parts = {part.__name__: part for part in (sampling, whole, cold, reading)}
    parser = suite.parser_for(__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    options = parser.parse_args()
    checkouts = [Path(__file__).resolve().parent.parent, options.other.resolve()]
    rows = (row for name in options.only for row in parts[name](checkouts, options))
    suite.print_table("work | here | there | times as fast", rows)


if __name__ == "__main__":
    main()
