"""The graphs that benchmarks run on, and timing a whole process."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from centra_spark import Graph, maximize, read_graph
from centra_spark.graph.edges import edge_ends

CENTRA = [sys.executable, "-m", "centra_spark"]


class Entry(NamedTuple):
    """A public graph's file name, or the nodes and edges of a generated one."""

    source: str | tuple[int, int]
    directed: bool = False
    weight: str | None = None
    folder: str = "graphs"  # the option that says where it is

    @property
    def name(self) -> str:
        if isinstance(self.source, str):
            return self.source.replace("USA-road-d.NY", "New York").partition(".")[0]
        return "power-law-{}-{}".format(*self.source)

    def path(self, options: argparse.Namespace) -> Path:
        if isinstance(self.source, str):
            return getattr(options, self.folder) / self.source
        path = options.scratch / f"{self.name}.tsv"
        if not path.exists():
            write_edges(power_law_edges(*self.source), path)
        return path

    def read(self, options: argparse.Namespace) -> Graph:
        return read_graph(self.path(options), directed=self.directed or None, weight=self.weight)

    def arguments(self, options: argparse.Namespace) -> list[Any]:
        return [
            self.path(options),
            *["--directed"] * self.directed,
            *["--weight", self.weight] * bool(self.weight),
        ]


ENRON, POWER = Entry("email-Enron.txt.gz"), Entry("power.graph")
WIKI, GNUTELLA = Entry("wiki-Vote.txt", True), Entry("p2p-Gnutella08.txt", True)
FACEBOOK, WING, KARATE = Entry("facebook_combined.txt"), Entry("wing.graph"), Entry("karate.graph")
LARGE, CNR = Entry((1_000_000, 10_000_000)), Entry("cnr-2000.parquet", True)
NEW_YORK = Entry("USA-road-d.NY.gr.gz", weight="weight", folder="roads")
BREMEN = Entry("bremen_time.gr.gz", weight="weight", folder="roads")
SEATTLE = Entry("seattle.parquet", weight="length", folder="roads")
FLORIDA = Entry("florida.parquet", folder="roads")
LUXEMBOURG = Entry("luxembourg.graph.gz", folder="roads")


def power_law_edges(nodes: int, edges: int) -> np.ndarray:
    """Ends drawn with probability ∝ (rank + 30)^(-2/3), which gives degrees of exponent 2.5."""
    rng = np.random.default_rng(7)
    ids, chances = rng.permutation(nodes), np.arange(30.0, nodes + 30) ** (-2 / 3)
    return ids[rng.choice(nodes, (edges, 2), p=chances / chances.sum())]


def edges_of(graph: Graph) -> np.ndarray:
    """Each edge once, by the rank of its ends' ids."""
    return np.argsort(np.argsort(graph.ids.to_numpy()))[edge_ends(graph)]


def with_random_lengths(graph: Graph) -> pa.Table:
    pairs = edges_of(graph)
    return pa.table(
        [*pairs.T, np.random.default_rng(0).uniform(1, 2, len(pairs))], ["src", "dst", "length"]
    )


def sampling_rate(graph: Graph, samples: int, **asked: Any) -> float:
    """Samples a second on one core, without the time of any index."""
    maximize(graph, 1, samples=100, holdout=0, quiet=True, **asked)  # compiles
    run = maximize(
        graph, 1, samples=samples, method="hedge-p", holdout=0, threads=1, quiet=True, **asked
    )
    return samples / run.seconds["sample"]


def write_edges(pairs: np.ndarray, path: Path) -> None:
    partial, layout = (
        path.with_suffix(".part"),
        csv.WriteOptions(include_header=False, delimiter="\t"),
    )
    csv.write_csv(pa.table(list(pairs.T), ["src", "dst"]), partial, layout)
    partial.rename(path)


def parser_for(purpose: str | None) -> argparse.ArgumentParser:
    def folder(text: str) -> Path:
        Path(text).mkdir(parents=True, exist_ok=True)
        return Path(text)

    parser = argparse.ArgumentParser(description=purpose)
    parser.add_argument("--graphs", type=Path, default="graphs", help="holds the public graphs")
    parser.add_argument("--roads", type=Path, default="roads", help="holds the road networks")
    parser.add_argument("--scratch", type=folder, default="out/graphs", help="for generated ones")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    return parser


def run_parts(parser: argparse.ArgumentParser, *parts: Callable[[Any], None]) -> None:
    """Run a benchmark's parts, or those that --only names."""
    named = {part.__name__: part for part in parts}
    parser.add_argument("--only", choices=named, nargs="+", default=named)
    options = parser.parse_args()
    for name in options.only:
        named[name](options)


def spark_for(options: argparse.Namespace) -> Any:
    """A quiet session on --master, whose driver has --heap."""
    from pyspark.sql import SparkSession

    if options.master.startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    settings: dict[str, Any] = {
        "spark.driver.memory": options.heap,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    return SparkSession.builder.master(options.master).config(map=settings).getOrCreate()


def in_a_new_process(function: Any, *arguments: Any) -> Any:
    """Call a function in a process of its own, so that its peak memory is its own too."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak resident memory of the largest process, in MiB
    output: str
    has_ended: bool  # by itself, and not at a cap

    @property
    def result(self) -> dict[str, Any]:
        return json.loads(self.output)


# Linux counts a parent's peak memory towards its child's, so a small process stands between.
# An alarm sets the cap, because a wait with a timeout looks only every 50 ms.
_METER = """
import resource, signal, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[3:])
signal.signal(signal.SIGALRM, lambda *_: child.kill())
signal.setitimer(signal.ITIMER_REAL, float(sys.argv[2]))
code = child.wait()
is_capped = signal.setitimer(signal.ITIMER_REAL, 0)[0] == 0
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
print(time.perf_counter() - start, peak, file=open(sys.argv[1], "w"))
sys.exit(0 if is_capped else code)
"""


def run(command: Sequence[Any], *, cap: float = 1e6, **environment: str) -> Run:
    with tempfile.NamedTemporaryFile("r") as figures:
        metered = [sys.executable, "-c", _METER, figures.name, *map(str, [cap, *command])]
        done = subprocess.run(metered, capture_output=True, text=True, env=os.environ | environment)
        if done.returncode not in (0, 3):  # 3 is a result that proves less than was asked
            sys.exit(f"{command} failed:\n{done.stderr}")
        seconds, megabytes = map(float, figures.read().split())
    return Run(seconds, megabytes, done.stdout, seconds < cap)


def side_by_side(commands: Sequence[Sequence[Any]], repeats: int) -> list[Run]:
    """Each command's median run, from turns in which they alternate."""
    turns = [[run(command) for command in commands] for _ in range(repeats)]
    return [sorted(runs)[repeats // 2] for runs in zip(*turns, strict=True)]


def timed(action: Any, *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    value = action(*arguments, **keywords)
    return time.perf_counter() - start, value


def print_table(header: str, rows: Iterable[Sequence[Any]]) -> None:
    """Markdown, a row at a time."""
    print(f"\n| {header} |\n{'|---' * (header.count('|') + 1)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
