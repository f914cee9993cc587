"""The group's table as columns of text, for the terminal and the report to lay out."""

from __future__ import annotations

from itertools import accumulate
from typing import Any, NamedTuple

from centra_spark.output import display
from centra_spark.output.record import Answer, Record
from centra_spark.output.wording import parts
from centra_spark.read.side_tables import is_axis

_LONGEST_CELL = 60


class Column(NamedTuple):
    title: str
    cells: list[str]


def share_decimals(result: Record) -> int:
    """One number of decimals for a whole table of gains."""
    return display.decimals_for(max(result.gains, default=0) / 10, least=2)


def numbers(result: Record) -> list[Column]:
    decimals, gains = share_decimals(result), result.gains
    columns = [
        Column("rank", [str(rank) for rank in range(1, len(gains) + 1)]),
        Column("gain", [display.percent(gain, decimals) for gain in gains]),
        Column("cumulative", [display.percent(total, decimals) for total in accumulate(gains)]),
    ]
    if result.demand:
        total = result.demand["trips"]
        columns.insert(2, Column("trips", [parts.trips(gain * total, total) for gain in gains]))
    if result.costs is not None:
        columns.append(Column("cost", list(map(display.amount, result.costs))))
    return columns


def labels(answer: Answer, most_beside: int) -> list[Column]:
    """The members' ids, and then what the node table says of them.

    Text comes first. Coordinates are left to the map, and the numbers of a link's ends say little.
    """
    beside = [
        (name, values)
        for name, values in (answer.columns or {}).items()
        if not is_axis(name if answer.edges is None else name.partition("_")[2])
        and any(value is not None for value in values)
        and not (name == answer.settings.get("cost") and values == answer.costs)
    ]
    texts = [one for one in beside if any(isinstance(value, str) for value in one[1])]
    beside = texts + [one for one in beside if one not in texts and answer.edges is None]
    return [
        Column(parts.noun(answer), parts.names(answer, answer.members)),
        *(Column(_cell(name), list(map(_cell, values))) for name, values in beside[:most_beside]),
    ]


def described(answer: Answer) -> list[str]:
    """Each member in a few words: its id, and the first thing that is known of it."""
    names, *beside = labels(answer, 1 if answer.edges is None else 0)
    if not beside:
        return names.cells
    title, cells = beside[0]
    pairs = zip(names.cells, cells, strict=True)
    return [f"{name} ({title} {cell})" if cell else name for name, cell in pairs]


def _cell(value: Any) -> str:
    if value is None or value == "":
        return ""
    text = f"{value:.12g}" if isinstance(value, float) else display.printable(value)
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."
