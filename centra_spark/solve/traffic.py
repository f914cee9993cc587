"""Facts about the traffic itself: the trips that have no path, and where a group misses it."""

from dataclasses import replace

import numpy as np

from centra_spark.graph.csr import Adjacency, Arrays, Graph
from centra_spark.graph.edges import find_arcs, tails_of
from centra_spark.graph.zones import Zones
from centra_spark.kernels.randomness import stream_key
from centra_spark.measures import description_of
from centra_spark.measures.question import Trips
from centra_spark.paths.components import have_paths
from centra_spark.paths.layout import arrivals_of, split_zones
from centra_spark.solve.problem import Problem

# The map's own sample is drawn on the driver, in steps, up to the first of these limits.
_STEP, _MOST_SAMPLES, _MOST_ITEMS, _MOST_NANOSECONDS = 100, 20_000, 4_000_000, 5e8
_MOST_PAIRS = 20_000_000  # of components, that are checked for a path


def volume_without_path(problem: Problem) -> float | None:
    """The volume of the trips that can have no path. None where that is not known."""
    graph, trips = problem.graph, problem.question.trips
    if trips is None or graph.contacts is not None:
        return None
    searched, arcs = split_zones(graph)
    if graph.probabilities is not None:
        searched = _with_arcs(searched, graph.probabilities[arcs] > 0)
    rows = trips[:3] if trips.zones is None else _between_components(trips, trips.zones, searched)
    if rows is None:
        return None
    origins, ends, volumes = rows
    ends = arrivals_of(graph)[ends] if len(graph.zones) else ends
    return float(volumes[~have_paths(searched, origins, ends)].sum())


def _between_components(
    trips: Trips, zones: Zones, searched: Graph
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The zones' trips between different strong components, with one node for each of those."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    arcs, size = searched.outgoing, searched.nodes
    links = (
        np.ones(len(arcs.targets)),
        arcs.targets.astype(np.int64),
        arcs.offsets.astype(np.int64),
    )
    labels = connected_components(csr_matrix(links, (size, size)), connection="strong")[1]
    firsts = np.unique(labels, return_index=True)[1][labels[zones.nodes]]
    shares = csr_matrix((zones.weights, (zones.owners, firsts)), (len(zones.ids), size))
    counts = np.diff(shares.indptr).astype(np.int64)
    if counts[trips.origins] @ counts[trips.destinations] > _MOST_PAIRS:
        return None
    differ = 1 - zones.chance_of_one_node(trips.origins, trips.destinations)
    scales = trips.volumes / np.maximum(differ, np.finfo(float).eps)
    rows = csr_matrix((scales, (trips.origins, trips.destinations)), (len(zones.ids),) * 2)
    pairs = (shares.T @ rows @ shares).tocoo()
    apart = pairs.row != pairs.col
    return pairs.row[apart].astype(np.int64), pairs.col[apart].astype(np.int64), pairs.data[apart]


def _with_arcs(graph: Graph, kept: np.ndarray) -> Graph:
    """The graph with only these of its outgoing arcs, and without lengths."""
    masks = kept, kept[np.argsort(graph.outgoing.targets, kind="stable")]
    outgoing, incoming = (
        Adjacency(
            np.append(0, np.cumsum(mask))[rows.offsets].astype(np.uint32),
            rows.targets[mask],
            np.zeros(0),
        )
        for rows, mask in zip((graph.outgoing, graph.incoming), masks, strict=True)
    )
    return replace(graph, outgoing=outgoing, incoming=incoming, weighted=False)


def uncovered_on_arcs(problem: Problem, group: np.ndarray) -> np.ndarray:
    """For each outgoing arc, the share of all samples that take it and that nothing chosen hits.

    Where a sample is no path, it is taken to pass each edge as often as the rarer of its ends.
    """
    graph, question, sampling = problem.graph, problem.question, problem.sampling
    is_path = description_of(sampling.measure).is_one_path
    is_path &= sampling.engine == "numba" and question.items.are_nodes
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
    if (on_arcs := question.items.on_arcs()) is not None:
        return (shares / np.maximum(np.bincount(on_arcs, minlength=len(shares)), 1))[on_arcs]
    ends = question.items.ends(np.arange(len(shares)))
    at_nodes = np.bincount(ends[:, 0], shares, graph.nodes)
    return np.minimum(at_nodes[tails_of(rows)], at_nodes[rows.targets]) / 2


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
