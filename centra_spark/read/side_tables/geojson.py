"""GeoJSON points as a table of nodes."""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np

from centra_spark.errors import InputError
from centra_spark.read.edges import has_geo
from centra_spark.read.maps.crs import to_wgs84
from centra_spark.read.side_tables.common import start_of, table_of
from centra_spark.read.tables import Table
from centra_spark.read.text.file import TextFile

_DEGREES = re.compile(r"CRS:?84|\b4326\b")


def geojson_table(file: TextFile) -> Table | None:
    """Read a GeoJSON file of points as a table. Return None for a file of another kind."""
    if not re.match(r'\s*\{\s*"', start_of(file)):
        return None
    try:
        content = json.loads(b"".join(block.data for block in file.blocks()))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.at(error.lineno)}: the JSON is cut off or damaged ({error.msg}). Fix it."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{file.name}: the JSON is too deep, or has too long a number.") from None
    return points_table(content, file.name)


def points_table(content: Any, where: str) -> Table:
    """Make a table with a row for each feature: its id, properties and coordinates."""
    features = content.get("features")
    if not isinstance(features, list):
        raise InputError(f"{where}: this is no GeoJSON FeatureCollection. Give one, of points.")

    def locate(row: int) -> str:
        return f"{where}, feature {row + 1}"

    # Before RFC 7946, a file could name a projection.
    degrees = not content.get("crs") or _DEGREES.search(str(content["crs"]))
    axes = ("lon", "lat") if degrees else ("x", "y")
    rows = []
    for row, feature in enumerate(features):
        try:
            own = {"id": feature["id"]} if "id" in feature else {}
            place = dict(zip(axes, _point(feature.get("geometry")), strict=True))
            rows.append({**own, **(feature.get("properties") or {}), **place})
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(f"{locate(row)}: this is no point. Keep only the nodes.") from None
    names = dict.fromkeys(name for row in rows for name in row)
    columns: dict[str, Any] = {name: [row.get(name) for row in rows] for name in names}
    if not degrees and has_geo("pyproj"):
        with suppress(InputError, LookupError, TypeError, ValueError):  # It stays planar then.
            x, y = (np.array(columns[axis], float) for axis in axes)
            crs = content["crs"]["properties"]["name"]
            columns["lon"], columns["lat"] = to_wgs84(x, y, crs, where)
    return table_of(where, columns, locate)


def _point(geometry: Any) -> list[Any]:
    if geometry is None:
        return [None, None]
    place = geometry["coordinates"]
    (only,) = {"Point": [place], "MultiPoint": place}[geometry["type"]]
    return list(only[:2]) or [None, None]
