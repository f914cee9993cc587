"""Whole processes at k = 50, against the author's C++ program and NetworKit."""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks import suite
from benchmarks.suite import Entry

SUITE = {
    suite.ENRON: 0.05,
    suite.WIKI: 0.05,
    suite.GNUTELLA: 0.05,
    suite.POWER: 0.05,
    suite.LARGE: 0.1,
}

# NetworKit's method takes undirected graphs only, and its ε is its own.
_NETWORKIT = """
import sys, networkit as nk
graph = nk.graphio.EdgeListReader("\\t", 0, continuous=False).read(sys.argv[1])
nk.centrality.ApproxGroupBetweenness(graph, int(sys.argv[2]), float(sys.argv[3])).run()
"""


def plain_file(entry: Entry, options: argparse.Namespace) -> Path:
    """The peers read neither gzip nor METIS. Converting for them is not timed."""
    if entry.path(options).suffix in (".txt", ".tsv"):
        return entry.path(options)
    path = options.scratch / f"{entry.name}.tsv"
    suite.write_edges(suite.edges_of(entry.read(options)), path)
    return path


def ours(entry: Entry, k: int, epsilon: float, options: argparse.Namespace) -> list[Any]:
    settings = ["-k", k, "--epsilon", epsilon, "--json", "--quiet"]
    return [*suite.CENTRA, "maximize", *entry.arguments(options), *settings]


def _peer(entry: Entry, epsilon: float, options: argparse.Namespace) -> list[Any]:
    settings = ["-p", "-e", epsilon, "-t", 100, 50, 0.05]
    return [options.cpp, *["-d"] * entry.directed, *settings, plain_file(entry, options)]


def _unsampled(mine: suite.Run) -> float:
    return mine.seconds - mine.result["seconds"]["sample"]


def _row(entry: Entry, epsilon: float, mine: suite.Run, theirs: suite.Run) -> list[Any]:
    counts = re.findall(r"number of samples (\d+)", theirs.output) if theirs.has_ended else []
    drawn, over = f"{int(counts[-1]):,}" if counts else "?", "over " * (not theirs.has_ended)
    return [
        entry.name, epsilon, f"{over}{theirs.seconds:.1f} s", f"{mine.seconds:.2f} s",
        f"{over}{theirs.seconds / mine.seconds:.1f}",
        f"{over}{theirs.seconds / _unsampled(mine):.1f}", mine.result["stopped_by"],
        f"{theirs.megabytes:,.0f} / {mine.megabytes:,.0f}",
        f"{drawn} / {mine.result['samples']:,} + {mine.result['holdout']:,}",
    ]  # fmt: skip


def against_cpp(options: argparse.Namespace, runs: dict[Entry, suite.Run]) -> Iterator[list[Any]]:
    """Also notes in `runs` the C++'s run at ε = 0.1."""
    ratios = []
    for entry, epsilon in SUITE.items():
        commands = [ours(entry, 50, epsilon, options), _peer(entry, epsilon, options)]
        suite.run(commands[0])
        mine, theirs = suite.side_by_side(commands, options.repeats)
        ratios.append([theirs.seconds / mine.seconds, theirs.seconds / _unsampled(mine)])
        yield _row(entry, epsilon, mine, theirs)
        runs[entry] = theirs if epsilon == 0.1 else suite.run(_peer(entry, 0.1, options))
    means = (f"{geometric_mean(column):.1f}" for column in zip(*ratios, strict=True))
    yield ["geometric mean", "", "", "", *means, "", "", ""]
    for entry in (suite.CNR, suite.LUXEMBOURG):
        mine = min(
            (suite.run(ours(entry, 50, 0.1, options)) for _ in range(2)),
            key=lambda run: run.seconds,
        )
        theirs = suite.run(_peer(entry, 0.1, options), cap=options.cap)
        runs[entry] = theirs
        yield _row(entry, 0.1, mine, theirs)


def to_a_high_target(
    options: argparse.Namespace, runs: dict[Entry, suite.Run]
) -> Iterator[list[Any]]:
    for entry, theirs in runs.items():
        settings = ["-k", 50, "--target", 0.99, "--json"]
        command = [*suite.CENTRA, "maximize", *entry.arguments(options), *settings]
        (mine,) = suite.side_by_side([command], options.repeats)
        over = "over " * (not theirs.has_ended)
        yield [
            entry.name,
            f"{over}{theirs.seconds:.1f} s",
            f"{mine.seconds:.2f} s",
            f"{over}{theirs.seconds / mine.seconds:.1f}",
        ]


def against_networkit(options: argparse.Namespace) -> Iterator[list[Any]]:
    for entry in (suite.ENRON, suite.FACEBOOK, suite.POWER):
        (mine,) = suite.side_by_side([ours(entry, 10, 0.1, options)], options.repeats)
        path = options.scratch / f"{entry.name}.tsv"
        suite.write_edges(suite.edges_of(entry.read(options)), path)
        command = [sys.executable, "-c", _NETWORKIT, str(path), "10", "0.1"]
        try:
            seconds, _ = suite.timed(subprocess.run, command, check=True, timeout=options.networkit)
            over = ""
        except subprocess.TimeoutExpired:
            seconds, over = options.networkit, "over "
        yield [
            entry.name,
            f"{over}{seconds:.1f} s",
            f"{mine.seconds:.2f} s",
            f"{over}{seconds / mine.seconds:.1f}",
        ]


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--cpp", type=Path, help="the C++ program's binary")
    parser.add_argument("--networkit", type=float, metavar="SECONDS", help="run it, under this cap")
    parser.add_argument(
        "--cap", type=float, default=600, help="on the C++'s slowest two, in seconds"
    )
    options = parser.parse_args()
    if not options.cpp and not options.networkit:
        parser.error("name a peer with --cpp or --networkit")
    if options.cpp:
        runs: dict[Entry, suite.Run] = {}
        header = "graph | ε | C++ | centra | ratio | were sampling free | stopped by"
        header += " | MiB, C++ / centra | samples"
        suite.print_table(header, against_cpp(options, runs))
        header = "graph | C++, to 0.53 | centra, to 0.99 | ratio"
        suite.print_table(header, to_a_high_target(options, runs))
    if options.networkit:
        suite.print_table("graph | NetworKit | centra | ratio", against_networkit(options))


if __name__ == "__main__":
    main()
