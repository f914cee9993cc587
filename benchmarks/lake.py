"""Trips that Spark sums where they lie: ten times as many should cost the driver no more memory."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from benchmarks import suite
from benchmarks.dataframe import peak_megabytes
from centra_spark import maximize

SIDE = 100  # of the square grid of streets
STATIONS = 300  # so that even the fewer trips join every pair of them
DAYS = 10


def write_trips(trips: int, folder: Path) -> None:
    """Write a folder for each day, with a row for each trip."""
    random = np.random.default_rng(0)
    stations = random.choice(SIDE * SIDE, STATIONS, replace=False).astype(np.int32)
    for day in range(1, DAYS + 1):
        ends = stations[random.integers(STATIONS, size=(2, trips // DAYS), dtype=np.int16)]
        (part := folder / f"day=2025-03-{day:02}").mkdir()
        parquet.write_table(pa.table(list(ends), ["origin", "destination"]), part / "0.parquet")


def measure(folder: Path, days: int, options: argparse.Namespace) -> list[Any]:
    nodes = range(SIDE * SIDE)
    streets = [(one, one + 1) for one in nodes if (one + 1) % SIDE]
    streets += [(one, one + SIDE) for one in nodes[:-SIDE]]
    with suite.spark_for(options) as spark:
        start, where = time.perf_counter(), f"day <= '2025-03-{days:02}'"
        result = maximize(
            streets, 5, demand=folder, trips_where=where, spark=spark, samples=1000, quiet=True
        )
        seconds, demand, jvm = time.perf_counter() - start, result.demand, spark._jvm
        assert demand is not None and jvm is not None
        return [
            f"{demand['trips']:,.0f}", f"{demand['pairs']:,}", f"{seconds:.1f} s",
            f"{result.seconds['read']:.1f} s", peak_megabytes("self"),
            peak_megabytes(jvm.java.lang.ProcessHandle.current().pid()),
        ]  # fmt: skip


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--trips", type=int, default=100_000_000, help="a tenth is run first")
    parser.add_argument(
        "--master", default="local-cluster[1,2,1024]", help="by default, with an executor apart"
    )
    parser.add_argument("--heap", default="1g", help="spark.driver.memory")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.scratch) as name:
        folder = Path(name).absolute()
        suite.in_a_new_process(write_trips, options.trips, folder)
        header = "trips | pairs | time | of it reading | Python's peak MiB | the JVM's peak MiB"
        rows = (suite.in_a_new_process(measure, folder, days, options) for days in (1, DAYS))
        suite.print_table(header, rows)


if __name__ == "__main__":
    main()
