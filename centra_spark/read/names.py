"""Recognize the ends and attributes of edges by their columns' names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

Pairs = list[tuple[int, int]]

_USUAL_ENDS = (("src", "dst"), ("source", "target"), ("from", "to"))
_OTHER_ENDS = (
    *_USUAL_ENDS,
    *(("src", name) for name in ("dest", "tgt", "target")),
    *((start, end) for start in ("source", "origin") for end in ("destination", "dest")),
)
_EITHER_ORDER = (("i", "j"), ("s", "t"), ("head", "tail"), ("subject", "object"))
_DECORATION = re.compile(r"[\W_]|node|vertex|name|id$")
_NEO4J = re.compile(r"[^:]*(:start_id|:end_id)(?:\((.*)\))?", re.IGNORECASE)
_TIME_OR_ROW = r"time(stamp)?|date(time)?|(row|record|edge|interaction)[ _]?(id|no|number)"
_NEVER_AN_END = re.compile(
    r"|unnamed: 0|id|index|weights?|w|length|dist(ance)?|cost|km|miles|minutes|count|value"
    r"|rating|score|year|type|label|geometry|(the_)?geom|wkt|oneway|directed|direction"
    rf"|lat(itude)?|lon(gitude)?|lng|{_TIME_OR_ROW}"
)
# A cell of well-known text, or the name of a column of shapes.
SHAPE = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?[ZM]* ?\(|geom(etry)?$")
_MOST_LETTERS = 200  # a longer name is not read any further


def named_ends(names: Sequence[str]) -> Pairs:
    """Find the pairs of columns named like an edge's ends: src and dst, or FromId and ToId."""
    return known_ends(names) or _alike(_folded(names), "from", "to")


def known_ends(names: Sequence[str]) -> Pairs:
    """Find the pairs of columns whose names always mean ends, such as source and target."""
    folded = _folded(names)
    return (
        _pairs(
            [_NEO4J.sub(r"\1", name) if ":" in name else name for name in folded],
            [(":start_id", ":end_id")],
        )
        or _pairs(folded, _USUAL_ENDS)
        or _pairs([_DECORATION.sub("", name) for name in folded], _OTHER_ENDS)
        or _pairs(folded, [("_start", "_end"), ("a_node", "b_node"), ("anode", "bnode")])
        or _pairs(folded, [("u", "v")] * bool({"key", "oneway", "osmid"} & set(folded)))  # OSMnx
    )


def numbered_ends(names: Sequence[str]) -> Pairs:
    """Find pairs such as node1 and node2, or u and v, which may be column names or ids."""
    folded = _folded(names)
    ordered = _alike(folded, "1", "2") or _alike(folded, "a", "b") or _pairs(folded, [("u", "v")])
    return ordered or [(min(pair), max(pair)) for pair in _pairs(folded, _EITHER_ORDER)]


def could_be_ends(names: Sequence[str]) -> list[int]:
    """The columns that are not named like attributes."""
    folded = _folded(names)
    attributes = {"t"} if {"i", "j"} <= set(folded) or {"u", "v"} <= set(folded) else set()
    if folded[:3] in (["id", "x", "y"], ["node", "x", "y"]):
        attributes = {"x", "y"}
    left = [
        place
        for place, name in enumerate(folded)
        if name not in attributes and not _NEVER_AN_END.fullmatch(name)
    ]
    is_between = len(left) > 2 and folded[left[1]] in ("relation", "predicate", "interaction")
    return [left[0], *left[2:]] if is_between else left


def is_time_or_row(name: str) -> bool:
    return re.fullmatch(_TIME_OR_ROW, _folded([name])[0]) is not None


def id_space(name: str) -> str:
    """The kind of node within which Neo4j's ids are unique: Person in `:START_ID(Person)`."""
    found = _NEO4J.fullmatch(name.strip())
    return (found[2] or "") if found else ""


def _folded(names: Sequence[str]) -> list[str]:
    return [name[:_MOST_LETTERS].strip().lstrip("#").casefold() for name in names]


def _pairs(names: list[str], known: Iterable[tuple[str, str]]) -> Pairs:
    places = defaultdict(list)
    for place, name in enumerate(names):
        places[name].append(place)
    # Two columns of one name are enough to show that it is ambiguous.
    return [(a, b) for start, end in known for a in places[start][:2] for b in places[end][:2]]


def _alike(names: list[str], start: str, end: str) -> Pairs:
    """Find pairs whose names differ only in `start` and `end`, as from_city and to_city do."""
    word = re.compile(rf"(?<![a-z0-9]){start}(?![a-z0-9])|(?<=[a-z])(?=\d){start}$")
    known = {(name, word.sub(end, name)) for name in set(names) - {"1"} if word.search(name)}
    return sorted(_pairs(names, known))
