"""The link table: for each arc, the row of the input that it came from."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa


class Shapes(NamedTuple):
    """Lines: row r runs through ``points[offsets[r]:offsets[r + 1]]``, which may be empty."""

    offsets: np.ndarray  # int64
    points: np.ndarray  # float64, two for each; longitude and latitude in WGS84 if `degrees`
    degrees: bool = True  # false only where the coordinate system is unknown


class Links(NamedTuple):
    """It stays on the driver, and is built only where an option or a map needs it."""

    rows: np.ndarray  # for each outgoing arc; of parallel links, the one that paths take
    columns: pa.Table  # what the input says of each row
    ids: tuple[str, ...] = ()  # the columns that identify a row of the input
    name: str | None = None  # the column of street names
    shapes: Shapes | None = None
