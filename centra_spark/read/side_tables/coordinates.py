"""Find the nodes' coordinates among the columns of a node table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from centra_spark.read.side_tables import AXES

_OSMNX = "street_count"  # its x and y are degrees, unless the graph was projected


class Coordinates(NamedTuple):
    """The x and y of each node number; NaN where they are unknown."""

    x: np.ndarray
    y: np.ndarray
    degrees: bool  # whether x and y are known to be longitude and latitude


def find_coordinates(
    names: Sequence[str], numbers: Callable[[int], np.ndarray]
) -> Coordinates | None:
    """The coordinates among these columns. `numbers` gives a column by node number."""
    folded = [name.strip().casefold() for name in names]
    for x_name, y_name, degrees in AXES:
        if x_name not in folded or y_name not in folded:
            continue
        x, y = numbers(folded.index(x_name)), numbers(folded.index(y_name))
        if len(known := np.flatnonzero(np.isfinite(x) & np.isfinite(y))):
            # Planar x and y often fall in the range of degrees, so range alone proves nothing.
            degrees = degrees or _OSMNX in folded
            fits = np.abs(x[known]).max() <= 180 and np.abs(y[known]).max() <= 90
            return Coordinates(x, y, bool(degrees and fits))
    return None
