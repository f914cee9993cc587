"""Cities with their trips, against the exact mixed-integer programme; and a million trips."""

from __future__ import annotations

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import optimize, sparse
from scipy.sparse import csgraph

from benchmarks import suite
from centra_spark import Graph, maximize, read_graph, score
from centra_spark.graph.edges import tails_of
from centra_spark.paths.layout import arrivals_of, split_zones
from centra_spark.paths.lengths import comparable
from centra_spark.read.side_tables.demand import read_demand
from centra_spark.read.side_tables.trip_rows import Demand

CITIES = {"Anaheim": "", "ChicagoSketch": ".gz", "berlin-center": ".gz"}
K = 20


def all_paths(graph: Graph, demand: Demand) -> Counter[frozenset[int]]:
    """The inner nodes of every shortest path of every trip, with its share of the trips."""
    searched, tie = comparable(split_zones(graph)[0])
    rows, tails = searched.outgoing, tails_of(searched.outgoing)
    matrix = sparse.csr_matrix((rows.lengths, rows.targets, rows.offsets), (searched.nodes,) * 2)
    ends = arrivals_of(graph)[demand.destinations] if len(graph.zones) else demand.destinations
    shares: Counter[frozenset[int]] = Counter()
    for origin in np.unique(demand.origins).tolist():
        distances = csgraph.dijkstra(matrix, indices=origin)
        tight = np.isfinite(distances[tails]) & (
            distances[tails] + rows.lengths <= distances[rows.targets] * tie
        )
        before: dict[int, list[int]] = {}
        for tail, head in zip(tails[tight].tolist(), rows.targets[tight].tolist(), strict=True):
            before.setdefault(head, []).append(tail)
        for row in np.flatnonzero(demand.origins == origin):
            waiting, paths = [[int(ends[row])]], []
            while waiting:
                path = waiting.pop()
                while len(options := before.get(path[-1], [])):
                    waiting += [[*path, other] for other in options[1:]]
                    path.append(options[0])
                paths.append(frozenset(path[1:-1]))
            for inner in filter(None, paths):
                shares[inner] += demand.volumes[row] / len(paths)
    return shares


def programme(graph: Graph, demand: Demand, cap: float) -> tuple[list[int], float | None]:
    """The best group that HiGHS finds in that time, and its bound on the best share."""
    shares, nodes = all_paths(graph, demand), graph.nodes
    columns = np.fromiter((node for path in shares for node in path), np.int32)
    offsets = np.cumsum([0, *map(len, shares)])
    holds = sparse.csr_matrix((np.ones(len(columns)), columns, offsets), (len(shares), nodes))
    is_node = np.arange(nodes + len(shares)) < nodes
    found = optimize.milp(
        np.append(np.zeros(nodes), -np.array([*shares.values()])),
        integrality=is_node,
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(sparse.hstack([holds, -sparse.eye(len(shares))]), lb=0),
            optimize.LinearConstraint(is_node[None].astype(float), ub=K),
        ],
        options={"time_limit": cap},
    )
    if found.x is None:
        return [], None
    return graph.ids_of(
        np.flatnonzero(found.x[:nodes] > 0.5)
    ), -found.mip_dual_bound / demand.volumes.sum()


def rows(options: argparse.Namespace) -> Iterator[list[Any]]:
    for city, packed in CITIES.items():
        graph = read_graph(options.roads / f"{city}_net.tntp{packed}", weight="free_flow_time")
        trips = options.roads / f"{city}_trips.tntp{packed}"
        asked: dict[str, Any] = {"demand": trips, "quiet": True}
        maximize(graph, K, samples=1000, **asked)  # loads the kernels
        seconds, result = suite.timed(maximize, graph, K, **asked)
        share = score(graph, result.nodes, exact=True, **asked).centrality
        yield [
            city,
            "centra",
            f"{seconds:.1f} s",
            f"{share:.4f}",
            f"{min(1, share / result.certified_ratio):.4f}",
        ]
        start = time.perf_counter()
        group, bound = programme(graph, read_demand(trips, graph), options.cap)
        seconds, share = (
            time.perf_counter() - start,
            score(graph, group, exact=True, **asked).centrality,
        )
        proved = "none" if bound is None or bound >= 0.9999 else f"{bound:.4f}"
        yield [city, "HiGHS", f"{seconds:.0f} s", f"{share:.4f}" if group else "none", proved]


def a_million_trips(options: argparse.Namespace) -> list[Any]:
    rng, path = np.random.default_rng(0), options.scratch / "trips.csv"
    columns = [*rng.integers(1, 264_347, (2, 10**6)), rng.integers(1, 100, 10**6)]
    csv.write_csv(pa.table(columns, ["origin", "destination", "trips"]), path)
    run = suite.run(
        [
            *suite.CENTRA,
            "maximize",
            *suite.NEW_YORK.arguments(options),
            "--demand",
            path,
            "-k",
            50,
            "--json",
        ]
    )
    return [f"{run.seconds:.1f} s", f"{run.result['certified_ratio']:.3f}", f"{run.megabytes:,.0f}"]


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--cap", type=float, default=60, help="HiGHS's time limit, in seconds")
    options = parser.parse_args()
    suite.print_table("a million trips in New York | certified | MiB", [a_million_trips(options)])
    suite.print_table("city | method | time | share | no group has more than", rows(options))


if __name__ == "__main__":
    main()
