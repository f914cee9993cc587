"""When two paths count as equally short, and what stands in for a length of zero.

Of the paths of least length, those with the fewest zeros are the shortest. Searches know nothing
of that: each zero is raised to a length so small that it only ever breaks a tie.
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from math import gcd

import numpy as np

from centra_spark.errors import InputError
from centra_spark.graph.csr import Graph

# Lengths tie if they differ by less than this factor: rounding over thousands of edges stays below.
TIE = 1 + 1e-12
_WIDEST_RANGE = 5e11  # of a path's length over an edge's: beyond it, a whole edge could be a tie
_EXACT_SUMS, _SAFE_SUMS = 2.0**52, 1e300
_MOST_DECIMALS = 9
_MANY_ZEROS = 1000  # so many on a path must still be shorter than any other edge


def comparable(graph: Graph) -> tuple[Graph, float]:
    """The graph with positive lengths, and its tie factor: TIE, or 1 where sums are exact."""
    lengths = graph.outgoing.lengths
    if not len(lengths):
        return graph, 1.0
    found = _plain(graph) if lengths.all() else _without_zeros(graph)
    if found is None:
        option = "--strength, as 1/strength" if graph.settings.get("strength") else "--weight"
        raise InputError(
            f"{option}: lengths from {lengths[lengths > 0].min():g} to {lengths.max():g} cannot be "
            "added up reliably, so ties could not be told from detours. Raise the shortest lengths "
            "or lower the longest, and leave out edges that are closed."
        )
    return found


def widened(radius: float) -> float:
    """The radius plus an allowance for rounded sums, which never reaches the next whole number."""
    below_next = float(np.nextafter(np.floor(radius) + 1, 0))
    return max(radius, min(radius + min(radius * (TIE - 1), 0.5), below_next))


def _least_gap(lengths: np.ndarray, longest: float) -> float:
    """The least difference between paths that must not pass for a tie.

    That is the shortest edge, or for whole numbers the greatest common divisor of those that a
    shortest path can use. Beyond 2⁵³ a float's digits differ from those written, so both are tried.
    """
    if (lengths % 1).any():
        return float(lengths[lengths > 0].min())
    usable = np.unique(lengths[lengths <= 2 * longest]).tolist()
    return float(max(gcd(*map(int, usable)), gcd(*(int(Decimal(repr(x))) for x in usable))))


def _bounds_on_paths(graph: Graph) -> Iterator[float]:
    """Upper bounds on the length of a shortest path: a quick one, then a close one."""
    lengths = graph.outgoing.lengths
    yield graph.nodes * float(lengths.max())
    if graph.probabilities is None:
        from centra_spark.paths.diameter import length_bound  # SciPy

        yield length_bound(graph)
    else:  # Any path is the shortest in some world.
        with np.errstate(over="ignore"):
            longest = float(np.sort(lengths)[-2 * graph.nodes :].sum())
        yield longest


def _plain(graph: Graph) -> tuple[Graph, float] | None:
    lengths = graph.outgoing.lengths
    is_whole = not (lengths % 1).any()
    for longest in _bounds_on_paths(graph):
        if is_whole and longest < _EXACT_SUMS:
            return graph, 1.0
        if longest < min(_least_gap(lengths, longest) * _WIDEST_RANGE, _SAFE_SUMS):
            return graph, TIE
    return None


def _without_zeros(graph: Graph) -> tuple[Graph, float] | None:
    lengths = graph.outgoing.lengths
    shortest = float(lengths[lengths > 0].min()) if lengths.any() else 1.0
    most = min(graph.nodes, int((lengths == 0).sum()))  # on one path
    scales = (10.0**decimals for decimals in range(_MOST_DECIMALS + 1))
    with np.errstate(over="ignore"):
        scale = next((s for s in scales if (np.rint(lengths * s) / s == lengths).all()), np.inf)
    for longest in _bounds_on_paths(_rescaled(graph, shortest)):
        if (longest * scale + 1) * (most + 1) < _EXACT_SUMS:
            return _rescaled(graph, 1.0, scale, most + 1), 1.0
    zero = 2 * longest / _WIDEST_RANGE
    zeros = most + 1 if scale == 1 else min(most, _MANY_ZEROS)
    if longest < _SAFE_SUMS and zero * zeros < _least_gap(lengths, longest):
        return _rescaled(graph, zero), TIE
    return None


def _rescaled(graph: Graph, zero: float, scale: float | None = None, unit: int = 1) -> Graph:
    """Replace each zero by `zero`. Given a scale, others become round(length · scale) · unit."""
    outgoing, incoming = (
        rows._replace(
            lengths=np.where(
                rows.lengths == 0,
                zero,
                np.rint(rows.lengths.clip(max=1e200) * scale) * unit if scale else rows.lengths,
            )
        )
        for rows in (graph.outgoing, graph.incoming)
    )
    return replace(graph, outgoing=outgoing, incoming=incoming if graph.directed else outgoing)
