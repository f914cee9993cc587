"""What OpenStreetMap's tags say of a way: who may use it, in which directions, and how fast."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from centra_spark.read.directions import BACK, BOTH, FORTH, distinct

# In km/h, where a way has no limit in numbers.
_SPEEDS = {
    "motorway": 100, "motorway_link": 60, "trunk": 80, "trunk_link": 50, "primary": 60,
    "primary_link": 40, "secondary": 50, "secondary_link": 40, "tertiary": 40, "tertiary_link": 30,
    "unclassified": 30, "residential": 30, "road": 30, "living_street": 10,
}  # fmt: skip
_OTHER_SPEED, _OWN_SPEEDS = 15, {"bike": 15.0, "walk": 5.0}
_ZONE_SPEEDS = {"urban": 50, "rural": 90, "motorway": 120, "living_street": 10, "walk": 7.0}
_ZONE_SPEEDS |= {"none": 130, "nsl_single": 96.56, "nsl_dual": 112.65}
_UNITS = {"mph": 1.609344, "knots": 1.852}

_STREETS = {*_SPEEDS, "service", "track", "path"} - {"motorway", "motorway_link"}
_FOOTWAYS = {"footway", "pedestrian", "steps", "corridor", "platform", "elevator"}
_WAYS = {*_SPEEDS, *_STREETS, *_FOOTWAYS, "cycleway", "bridleway", "busway"}
# The kinds of way that are open by default, and the tags on access, the most specific first.
_MODES = {
    "drive": (set(_SPEEDS), ("motorcar", "motor_vehicle", "vehicle", "access")),
    "bike": (_STREETS | {"cycleway"}, ("bicycle", "vehicle", "access")),
    "walk": (_STREETS | _FOOTWAYS | {"bridleway"}, ("foot", "access")),
}
_OPEN = {"yes", "designated", "permissive", "destination", "official"}
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military"}
_CLOSED |= {"bus", "psv", "permit", "use_sidepath"}
_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), FORTH),
    **dict.fromkeys(("-1", "reverse"), BACK),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), BOTH),
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right")
_ONEWAYS = {"drive": ("motorcar", "motor_vehicle"), "bike": ("bicycle",), "walk": ("foot",)}


class Tags:
    """The tags of many ways. `column` gives the values of one key, and is asked once for each."""

    def __init__(self, column: Callable[[str], Any], count: int) -> None:
        self._column, self._count = column, count
        self._known: dict[str, tuple[list[str], np.ndarray]] = {}

    def each(self, key: str, meaning: Callable[[str], Any]) -> np.ndarray:
        """What each way's value means. A way without the tag has the value ""."""
        if key not in self._known:
            column = self._column(key)
            absent = [""], np.zeros(self._count, np.int64)
            self._known[key] = absent if column is None else distinct(column, keep="none")
        words, codes = self._known[key]
        return np.array([meaning(word.casefold().removesuffix(".0")) for word in words])[codes]

    def among(self, key: str, *values: str) -> np.ndarray:
        return self.each(key, lambda word: word in values)

    def open_to(self, mode: str) -> np.ndarray:
        kinds, keys = _MODES[mode]
        is_open = self.among("highway", *kinds)
        if mode != "drive":  # A sign may open a footway to bicycles, or a cycleway to walkers.
            is_open &= ~self.among("motorroad", "yes")
            is_open |= self.among("highway", *_WAYS) & self.among(keys[0], *_OPEN, "dismount")
        access = np.zeros(self._count, np.int64)
        for key in keys:
            access = np.where(access, access, self.each(key, _access))
        return is_open & (access >= 0) & ~self.among("area", "yes")

    def ways(self, mode: str) -> np.ndarray:
        """Each way's open directions."""
        ways = np.full(self._count, BOTH)
        if mode != "walk":
            is_round = self.among("junction", "roundabout", "circular")
            ways[is_round | self.among("highway", "motorway")] = FORTH
            ways = self._overruled(ways, "oneway")
        for key in _CYCLEWAYS if mode == "bike" else ():
            ways[self.each(key, lambda word: word.startswith("opposite"))] = BOTH
            ways[self.among(f"{key}:oneway", "-1", "no") & (ways == FORTH)] = BOTH
        for vehicle in reversed(_ONEWAYS[mode]):
            ways = self._overruled(ways, f"oneway:{vehicle}")
        return ways

    def has_plain_directions(self) -> bool:
        """Whether `oneway` is written as in OpenStreetMap, and not in a GIS's own code."""
        is_plain = self.among("oneway", "", *_DIRECTIONS).mean() > 0.9
        return bool(is_plain and not self.among("oneway", "t", "f", "b", "ft", "tf", "y").any())

    def are_of_osm(self) -> bool:
        """Whether `highway` holds OpenStreetMap's classes, and not the numbers of roads, say."""
        return bool(self.among("highway", *_WAYS).any())

    def speeds(self, mode: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Metres a second along each way and against it, and whether a default served."""
        if mode in _OWN_SPEEDS:
            speeds = np.full(self._count, _OWN_SPEEDS[mode] / 3.6)
            return speeds, speeds, np.zeros(self._count, bool)
        usual = self.each("highway", lambda kind: _SPEEDS.get(kind, _OTHER_SPEED))
        limit, forth, back = (
            self.each(f"maxspeed{side}", _speed) for side in ("", ":forward", ":backward")
        )
        both = np.where(limit > 0, limit, usual)
        forth, back = (np.where(one > 0, one, both) / 3.6 for one in (forth, back))
        return forth, back, limit == 0

    def _overruled(self, ways: np.ndarray, key: str) -> np.ndarray:
        stated = self.each(key, lambda word: _DIRECTIONS.get(word, 0))
        return np.where(stated, stated, ways)


def tags_in(columns: Mapping[str, Any], count: int) -> Tags:
    """The tags in a layer's columns, or else in GDAL's `other_tags`, as HSTORE or as JSON."""
    rest = next((columns[name] for name in ("other_tags", "all_tags") if name in columns), None)

    def column(key: str) -> Any:
        own = columns.get(key, columns.get(key.replace(":", "_")))
        if own is not None or rest is None:
            return own
        if pa.types.is_struct(rest.type):  # GeoJSON holds JSON as an object
            return pc.struct_field(rest, key) if rest.type.get_field_index(key) >= 0 else None
        pattern = rf'(?:^|[,{{])\s*"{key}"\s*(?:=>|:)\s*"(?P<value>(?:[^"\\]|\\.)*)"'
        return pc.struct_field(pc.extract_regex(rest.cast(pa.large_string()), pattern), [0])

    return Tags(column, count)


def _access(value: str) -> int:
    """1 if a value opens a way, -1 if it closes it, and 0 if it says nothing."""
    words = {word.strip() for word in value.split(";")} - {"", "unknown"}
    return 0 if not words else -1 if words <= _CLOSED else 1


def _speed(value: str) -> float:
    """A limit in km/h, the mean of several, or 0 if there is none."""
    if zone := _ZONE_SPEEDS.get(value.rpartition(":")[2]):
        return float(zone)
    numbers = [float(one) for one in re.findall(r"\d+(?:\.\d+)?", value)]
    unit = next((factor for name, factor in _UNITS.items() if name in value), 1.0)
    return unit * sum(numbers) / len(numbers) if numbers else 0.0
