"""The map that a result keeps: the network's lines by shade, and the group's places.

Lines are snapped to a grid, and those that then coincide are drawn once. Each shade takes the
finest grid that fits its allowance of text, so busy roads stay sharp however large the network is.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from centra_spark.graph.edges import tails_of

if TYPE_CHECKING:
    from centra_spark.graph.csr import Graph
    from centra_spark.read.side_tables.coordinates import Coordinates

SIDE = 2000  # the longer side, in the map's own units
_SHADE_BYTES = (900_000, 200_000, 150_000, 150_000, 100_000, 100_000)  # quietest first
_LEAST_LINE_BYTES = len("m0 0 0 1")
_STRAY_SPANS = 5
_MOST_GIVEN = 5_000


def draw_map(
    graph: Graph,
    coordinates: Coordinates,
    members: np.ndarray,
    uncovered: np.ndarray,
    given: Any = (),
) -> dict[str, Any] | None:
    """The value of `Record.map`, or None if no two nodes have different places.

    `members` and `given` hold the nodes of each item, a row each. `uncovered` is, for
    each outgoing arc, the share of all traffic that takes it and that they miss. The two
    directions between a pair of nodes are added, and drawn as one line.
    """
    ends = np.asarray(members, np.int64)
    points = _projected(coordinates, ends.ravel())
    if points is None:
        return None
    placed = ~np.isnan(points[:, 0])
    tails, heads, traffic = _roads(graph, uncovered, placed)
    bounds = _shade_bounds(float(traffic.max(initial=0)))
    shades = np.searchsorted(bounds, traffic)
    drawn = {
        "size": np.nanmax(points, axis=0).round().astype(int).tolist(),
        "unplaced": int((~placed).sum()),
        "members": _places(points.round(1), ends),
        "shades": [
            {"up_to": bound}
            | _lines(points[tails[shades == shade]], points[heads[shades == shade]], most)
            for shade, (bound, most) in enumerate(zip(bounds, _SHADE_BYTES, strict=False))
        ],
    }
    if len(given):
        places = _places(points.round(1), np.reshape(given, (-1, ends.shape[1])))
        drawn["given"] = [place for place in places if place][:_MOST_GIVEN]
    if coordinates.degrees:
        drawn["lonlat"] = _places(np.column_stack([coordinates.x, coordinates.y]), ends)
    return drawn


def _places(points: np.ndarray, ends: np.ndarray) -> list[Any]:
    return [place.tolist() if np.isfinite(place).all() else None for place in points[ends]]


def _projected(coordinates: Coordinates, members: np.ndarray) -> np.ndarray | None:
    """Each node in map units, north up. NaN for a node with no place, or with a stray one."""
    points = np.column_stack([coordinates.x, -coordinates.y]).astype(np.float64)
    known = np.isfinite(points).all(axis=1)
    if not known.any():
        return None
    if coordinates.degrees:
        if np.ptp(points[known, 0] % 360) < np.ptp(points[known, 0]) - 180:  # across the date line
            points[:, 0] %= 360
        points[:, 0] *= math.cos(math.radians(np.median(points[known, 1])))
    # One node left at 0, 0 would shrink a city to a dot.
    low, high = np.percentile(points[known], [5, 95], axis=0, method="nearest")
    reach = _STRAY_SPANS * (high - low).max() or np.inf
    near = ((points >= low - reach) & (points <= high + reach)).all(axis=1)
    near[members] = True
    points[~(known & near)] = np.nan
    points -= np.nanmin(points, axis=0)
    span = np.nanmax(points)
    return points / span * SIDE if 0 < span < np.inf else None


def _roads(graph: Graph, uncovered: np.ndarray, placed: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pairs of placed nodes that an arc joins, and their traffic in both directions."""
    heads = graph.outgoing.targets.astype(np.int64)
    tails = tails_of(graph.outgoing)
    kept = placed[tails] & placed[heads]
    keys = (np.minimum(tails, heads) * graph.nodes + np.maximum(tails, heads))[kept]
    pairs, pair_of_arc = np.unique(keys, return_inverse=True)
    return *np.divmod(pairs, graph.nodes), np.bincount(pair_of_arc, uncovered[kept], len(pairs))


def _shade_bounds(busiest: float) -> list[float]:
    """Round shares, as in 1%, 2%, 5%, up to the first that is at least `busiest`."""
    if busiest <= 0:
        return [0.0]
    power = math.floor(math.log10(busiest))
    series = [float(f"{digit}e{p}") for p in range(power - 2, power + 2) for digit in (1, 2, 5)]
    end = int(np.searchsorted(series, busiest)) + 1
    return series[end - len(_SHADE_BYTES) : end]


def _lines(starts: np.ndarray, ends: np.ndarray, most_bytes: int) -> dict[str, Any]:
    """An SVG path of these lines, in units of `step`."""
    shape, step = (SIDE + 1, SIDE + 1), 1
    while True:
        first, second = (
            np.ravel_multi_index(tuple((points / step).round().astype(np.int64).T), shape)
            for points in (starts, ends)
        )
        keys = np.minimum(first, second) * math.prod(shape) + np.maximum(first, second)
        keys = np.sort(keys[first != second])
        keys = keys[np.diff(keys, prepend=-1) > 0]
        needed = len(keys) * _LEAST_LINE_BYTES
        if needed <= most_bytes:
            corners = np.column_stack(np.unravel_index(keys, shape + shape)).reshape(-1, 2)
            moves = np.diff(corners, axis=0, prepend=0).ravel().tolist()
            path = ("m%d %d %d %d" * len(keys) % tuple(moves)).replace(" -", "-")
            if (needed := len(path)) <= most_bytes:
                return {"step": step, "lines": path}
        step = math.ceil(step * max(1.2, (needed / most_bytes) ** 0.25))
