"""Coordinate systems: from any known one to WGS84, and distances in metres."""

from typing import Any

import numpy as np

from centra_spark.errors import InputError
from centra_spark.read.edges import require_geo
from centra_spark.read.maps.nearest import positions
from centra_spark.words import quoted

WGS84 = "EPSG:4326"
_NAMES_OF_WGS84 = ("epsg:4326", "ogc:crs84", "+init=epsg:4326", "{'init': 'epsg:4326'}", "4326")


def is_wgs84(crs: Any) -> bool:
    return str(crs).strip().casefold() in _NAMES_OF_WGS84


def to_wgs84(x: np.ndarray, y: np.ndarray, crs: Any, where: str) -> tuple[np.ndarray, np.ndarray]:
    """Return longitudes and latitudes, NaN where a point is not on the Earth.

    `x` is the easting or longitude, whatever order the system declares. `crs` is anything that
    pyproj takes. WGS84 itself needs no library.
    """
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    if not is_wgs84(crs):
        require_geo(where, "pyproj")
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{where}: its coordinate system, {quoted(crs)}, is unknown or not tied to the "
                "Earth. Name the right one, as in --crs EPSG:27700."
            ) from None
        if len(x) == 1:  # pyproj would take an array of one for a scalar
            x, y = (np.array([one]) for one in transformer.transform(x[0], y[0]))
        else:
            x, y = transformer.transform(x, y)
    fits = (x >= -180) & (x <= 360) & (np.abs(y) <= 90)
    return np.where(fits, np.where(x > 180, x - 360, x), np.nan), np.where(fits, y, np.nan)


def steps_between(points: np.ndarray, degrees: bool) -> np.ndarray:
    """The distance from each point to the next: metres on the ellipsoid, or else planar units."""
    steps = np.linalg.norm(
        np.diff(positions(points[:, 0], points[:, 1], True) if degrees else points, axis=0), axis=1
    )
    # Up to 10 km, the chord is within a millimetre of the way over the surface.
    if degrees and len(far := np.flatnonzero(steps > 10_000)):
        import pyproj

        ends = (*points[far].T.tolist(), *points[far + 1].T.tolist())
        steps[far] = pyproj.Geod(ellps="WGS84").inv(*ends)[2]
    return steps
