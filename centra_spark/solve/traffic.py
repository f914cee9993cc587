"""What the traffic does, beside what a group covers of it: for the map, and for the demand."""

from __future__ import annotations

import numpy as np

from centra_spark.graph.csr import Arrays
from centra_spark.graph.edges import edge_numbers, find_arcs, tails_of
from centra_spark.kernels.randomness import stream_key
from centra_spark.paths.components import have_paths
from centra_spark.paths.layout import arrivals_of, split_zones
from centra_spark.solve.problem import Problem

# The map's own sample is drawn on the driver, in steps, up to the first of these limits.
_STEP, _MOST_SAMPLES, _MOST_ITEMS, _MOST_NANOSECONDS = 100, 20_000, 4_000_000, 5e8


def volume_without_path(problem: Problem) -> float | None:
    """Of the trips; None with times, where only a search of every pair could tell."""
    graph, trips = problem.graph, problem.question.trips
    if trips is None or graph.contacts is not None:
        return None
    ends = arrivals_of(graph)[trips.destinations] if len(graph.zones) else trips.destinations
    return float(trips.volumes[~have_paths(split_zones(graph)[0], trips.origins, ends)].sum())


def uncovered_on_arcs(problem: Problem, group: np.ndarray) -> np.ndarray:
    """For each outgoing arc, the share of all samples that take it and that nothing chosen hits.

    Where a sample is no path, it is taken to pass each edge as often as the rarer of its ends.
    """
    graph, question, sampling = problem.graph, problem.question, problem.sampling
    is_path = (sampling.measure, sampling.engine) == ("betweenness", "numba") and not question.edges
    arrays = problem.arrays | {"endpoints": np.array([True])} if is_path else problem.arrays
    sizes, items = _draw(problem, arrays)
    owners, counts = (
        np.repeat(np.arange(len(sizes)), sizes),
        np.isin(items, np.append(group, problem.given)),
    )
    if is_path and not question.endpoints:
        ends = np.cumsum(sizes)[sizes > 0]
        counts[ends - 1] = counts[ends - sizes[sizes > 0]] = False
    is_missed = ~np.isin(owners, owners[counts])
    owners, items, rows = owners[is_missed], items[is_missed], graph.outgoing
    if is_path:  # Its nodes come last first.
        steps = np.flatnonzero(owners[1:] == owners[:-1])
        arcs = find_arcs(graph, items[steps + 1], items[steps])
        return np.bincount(arcs, minlength=len(rows.targets)) / len(sizes)
    shares = np.bincount(items, minlength=question.item_count) / len(sizes)
    if question.edges:
        return shares[edge_numbers(graph)] / (1 if graph.directed else 2)
    return np.minimum(shares[tails_of(rows)], shares[rows.targets]) / 2


def _draw(problem: Problem, arrays: Arrays) -> tuple[np.ndarray, np.ndarray]:
    sampler = problem.measure(arrays, problem.question.item_count)
    key, parts, items = stream_key(problem.sampling.seed, "map"), [], 0
    for start in range(0, _MOST_SAMPLES, _STEP):
        parts.append(sampler.draw(key, range(start, start + _STEP)))
        items += len(parts[-1].items)
        if items > _MOST_ITEMS or sampler.scanned[0] * sampler.nanoseconds > _MOST_NANOSECONDS:
            break
    return np.concatenate([part.sizes for part in parts]), np.concatenate(
        [part.items for part in parts]
    )
