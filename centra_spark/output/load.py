"""Reading a stored result, and refusing one that no run could have given."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import MISSING, fields
from typing import Any

from msgspec import ValidationError, convert

from centra_spark.errors import InputError
from centra_spark.items import KINDS, kind_named
from centra_spark.output.display import printable
from centra_spark.output.record import FORMAT, GUARANTEED, UNPROVED, Record
from centra_spark.output.summary import SLACK, Summary
from centra_spark.storage import filesystem, swap
from centra_spark.storage.filesystem import explained
from centra_spark.storage.folders import open_folder
from centra_spark.storage.parts import local_parts
from centra_spark.storage.swap import LAYER, RESULT
from centra_spark.words import quoted


def load(location: str | os.PathLike[str], spark: Any = None) -> dict[str, Any]:
    """The fields of the result that is stored there."""
    location = os.fspath(location)
    with explained(location, "read"):
        content = _read(location, RESULT, spark)
        if content is None:
            raise InputError(f"{location}: holds no {RESULT}. Name a folder that --output wrote.")
        values = _parse(content, f"{location.rstrip('/')}/{RESULT}")
        rows = (values.get("map") or {}).get("links")
        return values | {"link_layer": None if rows is None else _layer(location, rows, spark)}


def _layer(location: str, rows: int, spark: Any) -> Any:
    """The layer of links, or None if result.json was copied without it."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        content = _read(location, LAYER, spark)
    except InputError:  # as Spark Connect says that a file is not there
        return None
    if content is None:
        return None
    with suppress(pa.ArrowException, OSError):
        if len(layer := pq.ParquetFile(pa.BufferReader(content)).read()) == rows:
            return layer
    raise InputError(
        f"{location.rstrip('/')}/{LAYER}: is damaged, or belongs to another result. "
        "Restore the file, or remove it to open the result without it."
    )


def _read(location: str, name: str, spark: Any) -> bytes | None:
    if not (spark is None or filesystem.is_classic(spark) or filesystem.is_local(location)):
        with local_parts(f"{location.rstrip('/')}/{name}", spark) as copy:
            return copy.root.read_bytes()
    folder = open_folder(location, spark)
    place = swap.standing_files(folder).get(name) if folder.is_folder("") else None
    return None if place is None else folder.read(place)


def _parse(content: bytes, where: str) -> dict[str, Any]:
    stored = None
    with suppress(ValueError, RecursionError):
        stored = json.loads(content)
    if (
        not isinstance(stored, dict)
        or type(stored.get("format")) is not int
        or stored["format"] < 1
    ):
        raise InputError(f"{where}: is damaged, or is not a centra result.")
    if stored["format"] > FORMAT:
        raise InputError(
            f"{where}: has format {stored['format']}, and this release reads up to format "
            f"{FORMAT}. Upgrade centra-spark."
        )
    names = [field.name for field in fields(Record) if field.name in stored]
    missing = [f.name for f in fields(Record) if f.default is MISSING and f.name not in stored]
    if missing:
        raise InputError(f"{where}: is not a whole result: it lacks {', '.join(missing)}.")
    values = {name: stored[name] for name in names}
    if fault := _first_fault(values):
        raise InputError(f"{where}: is damaged: {fault}. Restore the file, or run again.")
    return values


def _first_fault(stored: dict[str, Any]) -> str | None:
    """Why no run could have given this stored result, or None if one could."""
    settings, has_pairs = stored["settings"], stored.get("edges") is not None
    key = "edges" if has_pairs else "nodes"
    asked = settings if isinstance(settings, dict) else {}
    choose = kind_named(asked.get("choose", key), bool(asked.get("both_ways")))
    try:
        result = convert(stored | {"choose": choose, "members": stored[key]}, Summary)
    except ValidationError as error:
        return printable(str(error).replace("$.members", f"$.{key}").replace("$.", ""))
    if result.stopped_by not in GUARANTEED + UNPROVED:
        return f"stopped_by should be one of {', '.join(GUARANTEED + UNPROVED)}"
    if choose not in KINDS or result.kind.key() != key or (has_pairs and stored["nodes"]):
        return "the group is not of the kind that the settings choose"
    return next(_misfits(result), None) or next(_contradictions(result), None)


def _misfits(result: Summary) -> Iterator[str]:
    """Members that are not written as their kind of item is."""
    settings, changes, width = result.settings, result.changes, len(result.kind.id_columns)
    groups = [result.members, settings.given, settings.candidates]
    groups += [changes.added, changes.removed, changes.gone] if changes else []
    groups += [
        [one.alternative for one in result.alternatives or [] if one.alternative is not None]
    ]
    for member in (member for group in groups for member in group or []):
        if (len(member) if isinstance(member, list) else 0) != (width if width > 1 else 0):
            yield f"{quoted(member)} does not name a {result.kind.report_noun}"
    ids = (one for member in result.members for one in result.kind.ids_in(member))
    if result.graph.id_type == "integer" and not all(isinstance(one, int) for one in ids):
        yield "each member should be an integer id"


def _contradictions(result: Summary) -> Iterator[str]:
    """Values that are each possible, but not together."""
    settings, members, reason = result.settings, result.members, result.stopped_by
    lists: list[Any] = [
        result.gains,
        result.served,
        result.costs,
        result.alternatives,
        *(result.columns or {}).values(),
    ]
    if drawn := result.map:
        lists += [drawn.members, drawn.lonlat, drawn.shapes, drawn.outlines]
        lists += [drawn.streets, drawn.stand_ins]
    if any(values is not None and len(values) != len(members) for values in lists):
        yield "the group and the lists that describe it differ in length"
    if len(set(map(repr, members))) < len(members):
        yield "a member of the group is listed twice"
    if not (settings.k or settings.budget or settings.cover):
        yield "the settings have no k, budget or cover"
    if len(members) > (settings.k or math.inf):
        yield "the group is larger than k"
    if sum(result.costs or []) > (settings.budget or math.inf) * (1 + SLACK):
        yield "the group costs more than the budget"
    shares = [result.centrality, result.given_centrality, *(result.interval or ())]
    shares += [one.centrality or 0 for one in result.rounds]
    shares += [math.fsum(one.gains) for one in result.baselines.values()]
    if result.mean_distance is None and max(shares) > 1 + SLACK:
        yield "a share is above 1"
    if result.interval and result.interval[0] > result.interval[1]:
        yield "the interval ends before it starts"
    if abs(math.fsum(result.gains) - result.centrality) > SLACK * max(result.centrality, 1) and (
        members or not result.measure.is_by_distance
    ):
        yield "the gains do not add up to the centrality"
    ratio = result.certified_ratio or 0
    if reason in ("cover", "short") and settings.cover is None:
        yield f"it stopped by {reason}, but the settings have no cover"
    if reason == "target" and ratio < (settings.target or math.inf) - SLACK:
        yield "it stopped by target, but has no target, or a certified ratio below the target"
    if reason == "certificate" and not ratio and not result.measure.is_by_distance:
        yield "it stopped by certificate, but has none"
    if ratio and not result.holdout and reason != "nothing-to-cover" and not result.exact:
        yield "it has a certified ratio, but no holdout"
