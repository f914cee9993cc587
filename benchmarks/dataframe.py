"""From a Spark DataFrame of LiveJournal's size to a group: the time, and the driver's memory."""

from __future__ import annotations

import argparse
import re
import time
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from benchmarks import suite
from centra_spark import maximize


def write_parquet(nodes: int, edges: int, path: Path) -> None:
    table = pa.table(list(suite.power_law_edges(nodes, edges).T), ["src", "dst"])
    parquet.write_table(table, path.with_suffix(".part"))
    path.with_suffix(".part").rename(path)


def peak_megabytes(process: int | str) -> str:
    found = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return f"{int(found[0]) / 1024:,.0f}"


def measure(path: Path, options: argparse.Namespace) -> list[Any]:
    with suite.spark_for(options) as spark:
        frame: Any = spark.read.parquet(str(path))
        maximize(frame.limit(100_000), 50, directed=True, samples=1000, quiet=True)  # to compile
        start = time.perf_counter()
        result = maximize(frame, 50, directed=True, epsilon=0.1, quiet=True)
        seconds = time.perf_counter() - start
        java = frame.sparkSession._jvm.java.lang.ProcessHandle.current().pid()
        return [
            f"{result.graph['edges']:,}", f"{result.certified_ratio:.3f}", f"{seconds:.1f} s",
            f"{result.seconds['read']:.1f} s", peak_megabytes("self"), peak_megabytes(java),
        ]  # fmt: skip


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--edges", type=int, default=70_000_000, help="with 14 for each node")
    parser.add_argument("--master", default="local[2]")
    parser.add_argument("--heap", default="2g", help="spark.driver.memory")
    options = parser.parse_args()
    nodes = options.edges // 14
    path = options.scratch / f"power-law-{nodes}-{options.edges}.parquet"
    if not path.exists():
        suite.in_a_new_process(write_parquet, nodes, options.edges, path)
    header = "edges | certified | time | of it reading | Python's peak MiB | the JVM's peak MiB"
    suite.print_table(header, [measure(path, options)])


if __name__ == "__main__":
    main()
