"""Snapping trips by their coordinates: the time and the memory, and both at ten times the size."""

from __future__ import annotations

import resource
import time
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks import suite
from centra_spark import read_graph
from centra_spark.read.maps.snapping import Points, Snapper
from centra_spark.read.side_tables.demand import read_demand
from centra_spark.read.side_tables.places import Places

TARGET_SECONDS = 5  # for a million trips
BLOCK = 0.001  # degrees between two junctions


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(trips: int, side: int) -> tuple[float, float, float]:
    """Snap and sum uniform trips on a grid. Return the seconds, CPU seconds and added MiB."""
    cells = np.arange(side**2).reshape(side, side)
    tails, heads = (
        np.append(cells[:, part], cells[part]) for part in (slice(side - 1), slice(1, None))
    )
    graph = read_graph(pa.table({"src": tails, "dst": heads}))
    north, east = np.divmod(graph.ids.to_numpy(), side)
    snapper = Snapper(graph, Points(east * BLOCK, 50 + north * BLOCK, True), 500)
    rng, corner = np.random.default_rng(0), {"o_lon": 0, "o_lat": 50, "d_lon": 0, "d_lat": 50}
    table = pa.table(
        {name: rng.uniform(at, at + side * BLOCK, trips) for name, at in corner.items()}
    )
    before, start, cpu = megabytes(), time.perf_counter(), time.process_time()
    demand = read_demand(table, graph, places=Places(graph, snapper=lambda: snapper))
    assert demand.volumes.sum() + demand.same_ends == trips
    return time.perf_counter() - start, time.process_time() - cpu, megabytes() - before


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--trips", type=int, default=1_000_000, help="in the smaller run")
    parser.add_argument("--side", type=int, default=300, help="junctions along the grid")
    options = parser.parse_args()
    rows: list[list[Any]] = []
    for trips in (options.trips, 10 * options.trips):
        seconds, cpu, memory = suite.in_a_new_process(measure, trips, options.side)
        rows.append([
            f"{trips:,}", f"{options.side**2:,}", f"{seconds:.1f} s", f"{cpu:.1f} s",
            f"{seconds * 1e6 / trips:.1f} s", f"{memory:,.0f}",
        ])  # fmt: skip
    header = f"trips | nodes | time | CPU | a million (target: {TARGET_SECONDS} s) | added MiB"
    suite.print_table(header, rows)


if __name__ == "__main__":
    main()
