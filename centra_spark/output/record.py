"""What a run found, as plain values. All that shows or stores a result starts from these."""

import json
import os
from dataclasses import asdict, dataclass, fields
from typing import Any

from centra_spark.items import kind_named, kind_of_item
from centra_spark.measures import MEASURES, description_of

FORMAT = 3  # the newest that this release reads
GUARANTEED = ("rule", "certificate", "target", "cover", "samples", "exact", "nothing-to-cover")
UNPROVED = ("limit", "gap", "short")
# The settings that the first release knows nothing of, and the format that each came with.
_FORMAT_OF_SETTING = {
    **dict.fromkeys(("demand", "origins", "destinations", "node_weight", "radius"), 2),
    **dict.fromkeys(("endpoints", "time", "probability", "budget", "cover"), 2),
    **dict.fromkeys(("unused_cost", "zones", "skip_unmatched", "trips_where"), 3),
    **dict.fromkeys(("places", "snapped", "candidates_where", "edge_id", "routes"), 3),
}
_KEYS_OF_MEMBERS = ("nodes", "edges", "added", "removed", "gone", "given", "candidates")


class _Group:
    """What a result and a score share."""

    nodes: list[Any]
    edges: list[list[Any]] | None
    settings: dict[str, Any]

    def __post_init__(self) -> None:
        """Take the oldest format whose readers would describe this answer rightly."""
        settings, formats = self.settings, [kind_of_item(choice_of(self)).format]
        if settings.get("measure") in MEASURES:
            formats.append(description_of(settings["measure"]).format)
        for name, since in _FORMAT_OF_SETTING.items():
            if settings.get(name) is not None and settings[name] is not False:
                formats.append(since)
        # The release before would draw a map without the credit that its licence asks for.
        if getattr(self, "exact", None) or (getattr(self, "map", None) or {}).get("credit"):
            formats.append(3)
        object.__setattr__(self, "format", max(formats))

    @property
    def members(self) -> list[Any]:
        """The group: its nodes, or its edges if those were chosen."""
        return self.nodes if self.edges is None else self.edges


def choice_of(answer: _Group) -> str:
    """The value of --choose that gave this answer. The first release did not record it."""
    choose = answer.settings.get("choose") or ("nodes" if answer.edges is None else "edges")
    return kind_named(choose, bool(answer.settings.get("both_ways")))


@dataclass(frozen=True, repr=False)
class Record(_Group):
    """The fields of a `Result`."""

    nodes: list[Any]
    gains: list[float]
    centrality: float
    interval: list[float] | None
    certified_ratio: float | None
    given_centrality: float
    baselines: dict[str, dict[str, list[Any]]]
    samples: int
    holdout: int
    stopped_by: str
    rounds: list[dict[str, Any]]
    vc: dict[str, Any] | None
    graph: dict[str, Any]
    settings: dict[str, Any]
    seconds: dict[str, float]
    format: int = 1
    edges: list[list[Any]] | None = None
    costs: list[float] | None = None
    fewest: int | None = None
    changes: dict[str, list[Any]] | None = None
    generation: int = 0
    demand: dict[str, float] | None = None
    columns: dict[str, list[Any]] | None = None
    map: dict[str, Any] | None = None
    guesses: list[dict[str, str]] | None = None
    exact: bool | None = None
    alternatives: list[dict[str, Any]] | None = None
    mean_distance: float | None = None
    served: list[float] | None = None
    outside: float | None = None
    routes: dict[str, Any] | None = None

    @property
    def guaranteed(self) -> bool:
        """Whether the run gave the guarantee that was asked for. If not, the command exits 3."""
        return self.stopped_by in GUARANTEED

    def to_dict(self) -> dict[str, Any]:
        """Every field, as plain Python values."""
        return _as_dict(self)

    def to_json(self) -> str:
        """The text that `--json` prints and result.json holds."""
        return _as_json(self)


@dataclass(frozen=True, repr=False)
class ScoreRecord(_Group):
    """The fields of a `Score`."""

    nodes: list[Any]
    centrality: float
    interval: list[float]
    samples: int
    given_centrality: float
    graph: dict[str, Any]
    settings: dict[str, Any]
    format: int = 1
    edges: list[list[Any]] | None = None
    costs: list[float] | None = None
    demand: dict[str, float] | None = None
    columns: dict[str, list[Any]] | None = None
    certified_ratio: float | None = None
    mean_distance: float | None = None
    outside: float | None = None
    guesses: list[dict[str, str]] | None = None
    routes: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Every field, as plain Python values."""
        return _as_dict(self)

    def to_json(self) -> str:
        """The text that `--json` prints."""
        return _as_json(self)


Answer = Record | ScoreRecord


def _as_dict(record: Answer) -> dict[str, Any]:
    """The answer's fields, without those that do not apply to its question."""
    unused = [one.name for one in fields(record) if getattr(record, one.name) == one.default]
    values = {name: value for name, value in asdict(record).items() if name not in unused}
    return {"format": record.format, **values}


def _as_json(record: Answer) -> str:
    """The answer as JSON in ASCII. Ids that are Python objects, such as tuples, become text."""
    values, kind = _as_dict(record), kind_of_item(choice_of(record))
    if record.graph.get("id_type") == "string":
        baselines = values.get("baselines", {}).values()
        for holder in (values, values["settings"], values.get("changes", {}), *baselines):
            for key, ids in holder.items():
                if key in _KEYS_OF_MEMBERS and isinstance(ids, list):
                    holder[key] = [kind.respelled(member, id_text) for member in ids]
                elif key in ("origins", "destinations") and isinstance(ids, list):
                    holder[key] = list(map(id_text, ids))
        for entry in values.get("alternatives", []):
            for key in ("member", "alternative"):
                entry[key] = None if entry[key] is None else kind.respelled(entry[key], id_text)
    return json.dumps(values, indent=2, allow_nan=False, default=_plain)


def id_text(label: Any) -> str:
    if isinstance(label, str | int):
        return str(label)
    from centra_spark.graph.lookup import text_of  # NumPy, which plain ids do without

    return text_of(label)


def _plain(value: Any) -> Any:
    """Convert a NumPy number or a path, which a setting may be, for json."""
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)
