"""This checkout against another, side by side: what a change has gained or lost.

Other work on the machine can only slow a run down, so each figure is the best of its repeats.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyarrow import parquet

from benchmarks import peers, suite
from benchmarks.roads import ROADS

SAMPLED = (
    (suite.NEW_YORK, 30_000),
    (suite.SEATTLE, 30_000),
    (suite.FLORIDA, 30_000),
    (suite.CNR, 100_000),
    (suite.ENRON._replace(weight="random"), 100_000),
    (suite.LARGE._replace(weight="random"), 20_000),
    (suite.WING._replace(weight="random"), 20_000),
)
READ = (suite.Entry((250_000, 2_500_000), True), suite.Entry((2_500_000, 25_000_000), True))


def command_of(checkout: Path, *arguments: Any) -> list[Any]:
    script = f"import sys; sys.path[0] = {str(checkout)!r}; from centra_spark.cli import run; run()"
    return [sys.executable, "-c", script, *arguments]


def arguments_for(entry: suite.Entry, options: argparse.Namespace) -> list[Any]:
    """The arguments that read this graph. One with random lengths is written to a file first."""
    if entry.weight != "random":
        return entry.arguments(options)
    table = suite.with_random_lengths(entry._replace(weight=None).read(options))
    parquet.write_table(table, path := options.scratch / f"{entry.name}.parquet")
    return [path, "--weight", "length"]


def least(
    checkouts: list[Path], arguments: list[Any], repeats: int, phase: str | None = None
) -> list[float]:
    """Each checkout's least seconds for this `maximize`, as a whole process or in one phase."""

    def seconds(checkout: Path) -> float:
        run = suite.run(command_of(checkout, "maximize", *arguments, "--json"))
        return run.result["seconds"][phase] if phase else run.seconds

    return np.min([list(map(seconds, checkouts)) for _ in range(repeats)], axis=0).tolist()


def _timed(label: str, seconds: list[float]) -> list[Any]:
    return [label, *(f"{each:.2f} s" for each in seconds), f"{seconds[1] / seconds[0]:.2f}"]


def sampling(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    for entry, size in SAMPLED:
        arguments = [*arguments_for(entry, options), "-k", 50, "--method", "hedge-p"]
        arguments += ["--holdout", 0, "--threads", 1, "--samples", size]
        name = f"{size:,} samples of {entry.name}" + ", random lengths" * (entry.weight == "random")
        yield _timed(name, least(checkouts, arguments, options.repeats, "sample"))


def whole(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    asked = [(entry, ["--epsilon", epsilon]) for entry, epsilon in peers.SUITE.items()]
    for entry, settings in [(suite.KARATE, []), *asked, (suite.CNR, ["--samples", 100_000])]:
        seconds = least(
            checkouts, [*entry.arguments(options), "-k", 50, *settings], options.repeats
        )
        yield _timed(" ".join(map(str, [entry.name, *settings])), seconds)


def roads(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    """Default runs, averaged over seeds: luck decides the round at which one ends."""
    for entry in ROADS:
        arguments = [*entry.arguments(options), "-k", 50, "--seed"]
        by_seed = [least(checkouts, [*arguments, seed], 2) for seed in range(options.repeats)]
        yield _timed(entry.name, np.mean(by_seed, axis=0).tolist())


def cold(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    def first_run(checkout: Path) -> float:
        with tempfile.TemporaryDirectory() as empty:
            command = command_of(checkout, "maximize", *suite.ENRON.arguments(options), "-k", 50)
            return suite.run(command, NUMBA_CACHE_DIR=empty).seconds

    turns = [list(map(first_run, checkouts)) for _ in range(options.repeats)]
    yield _timed("a first run on email-Enron", np.min(turns, axis=0).tolist())


def reading(checkouts: list[Path], options: argparse.Namespace) -> Iterator[list[Any]]:
    for entry in READ:
        arguments = [*entry.arguments(options), "-k", 1, "--samples", 1, "--holdout", 0]
        yield _timed(f"reading {entry.name}", least(checkouts, arguments, options.repeats, "read"))


def main() -> None:
    parts = {part.__name__: part for part in (sampling, whole, roads, cold, reading)}
    parser = suite.parser_for(__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    options = parser.parse_args()
    checkouts = [Path(__file__).resolve().parent.parent, options.other.resolve()]
    rows = (row for name in options.only for row in parts[name](checkouts, options))
    suite.print_table("work | here | there | times as fast", rows)


if __name__ == "__main__":
    main()
