"""The group as GeoJSON (RFC 7946): a point for each node, or a line for each edge."""

import json
from typing import Any

from centra_spark.output import frames
from centra_spark.output.summary import Summary

MARK = '"generator": "centra-spark"'


def text(result: Summary, places: list[Any]) -> str:
    """The text of group.geojson. `places` has the longitude and latitude of each member's nodes."""
    rows = frames.arrow_table(result, with_attributes=True).to_pylist()
    features = (
        {"type": "Feature", "geometry": _geometry(place), "properties": row}
        for place, row in zip(places, rows, strict=True)
    )
    lines = ",\n".join(json.dumps(feature, default=str) for feature in features)
    return f'{{"type": "FeatureCollection", {MARK}, "features": [\n{lines}\n]}}\n'


def _geometry(place: list[list[float]] | None) -> dict[str, Any] | None:
    if place is None:
        return None
    if len(place) == 1:
        return {"type": "Point", "coordinates": place[0]}
    return {"type": "LineString", "coordinates": place}
