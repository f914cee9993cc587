"""Which columns of a list of trips hold the origin, the destination and the volume."""

import re
from collections.abc import Callable
from typing import Any

from centra_spark.read.columns import Columns
from centra_spark.read.side_tables.common import ROW_NUMBERS, end_columns, refusal

PEEKED = 100  # cells that show whether a column of text holds numbers
_VOLUMES = (  # the surer names first
    re.compile(r"(n_?|num_|total_)?trips|trip_count|volumes?"),
    re.compile(r"flows?|demand|count|count\(1\)|n|size|value|weight|sum\(.*\)|passengers|vehicles"),
)
_NO_VOLUME = re.compile(
    r"(.*[\W_])?(id|time(stamp)?|date|year|month|(week)?day|hour|period|duration|minutes|seconds"
    r"|dist(ance)?|length|km|miles|fare|price|cost|mode|purpose|type|lat|lon|lng|at)"
)
_NUMBER = re.compile(r"\s*[-+]?[\d.][\d.,'’\s]*(e[-+]?\d+)?", re.IGNORECASE)


def trip_columns(
    columns: Columns, peek: Callable[[int], list[Any]]
) -> tuple[tuple[int, int], int | None]:
    """Return the positions of the ends, and of the volume or None. `peek` gives first cells."""
    names = [name.strip().casefold() for name in columns.names]
    if names in (["0", "1"], ["0", "1", "2"], ["1", "2"], ["1", "2", "weight"]):  # no header
        return (0, 1), 2 if len(names) == 3 else None
    ends = end_columns(columns, "origin and destination")
    spare = [at for at, name in enumerate(names) if name not in ROW_NUMBERS]
    spare = [at for at in spare if at not in (ends or ())]
    named = [[at for at in spare if pattern.fullmatch(names[at])] for pattern in _VOLUMES]
    volumes = named[0] or named[1]
    if ends is None:
        left = [at for at in spare if at not in volumes]
        odd_first = [bool(_NO_VOLUME.fullmatch(names[at])) for at in left[:2]] == [True, False]
        if odd_first or not 2 <= len(left) <= len(spare) <= 3:
            raise refusal(
                columns,
                "it is unclear which columns hold the trips' ends. Call them origin and "
                "destination; or, for a matrix, put the ids above and beside it",
            )
        ends, spare = (left[0], left[1]), left[2:]
    if not volumes:
        spare = [at for at in spare if not _NO_VOLUME.fullmatch(names[at])]
        volumes = [at for at in spare if columns.numeric[at] or _mostly_numbers(peek(at))]
        if volumes and len(spare) > 1:
            volumes = spare
    if len(volumes) > 1:
        raise refusal(
            columns,
            'it is unclear which column holds the volume. Call that one "trips"; or, if each row '
            "is one trip, keep only the two ends",
        )
    return ends, volumes[0] if volumes else None


def _mostly_numbers(cells: list[Any]) -> bool:
    filled = [str(cell) for cell in cells if cell is not None and cell != ""]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) >= len(filled)
