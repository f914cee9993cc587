"""Find unusual headers: in a comment, above a matrix, or with no name for R's row numbers."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from centra_spark.read.matrix import is_labelled
from centra_spark.read.names import is_time_or_row, named_ends, numbered_ends
from centra_spark.read.text.delimiter import INTEGER, NUMBER, could_be_row, split_fields

MAX_TITLE_ROWS = 30

IsNamed = Callable[[list[str]], bool]


class Row(NamedTuple):
    line: int
    text: str
    fields: list[str]


def names_in_comment(
    comment: str, delimiter: str, body: Sequence[Row], is_named: IsNamed
) -> list[str]:
    """The columns' names, where a comment such as `# src dst km` stands in for a header."""
    names = split_fields(comment.lstrip().lstrip("#%"), delimiter)
    if len(names) != len(body[0].fields):
        return []
    if is_named(names):
        is_prose = delimiter == " " and any(abs(src - dst) > 1 for src, dst in named_ends(names))
        return [] if is_prose else names
    if not (numbered_ends(names) or (delimiter != " " and is_time_or_row(names[0]))):
        return []
    shapes = {shape(field) for row in body for field in row.fields[:2]}
    return [] if could_be_row(comment) and shape(names[1]) in shapes else names


def matrix_header(rows: list[Row], comment: Row) -> tuple[int, Row] | None:
    """Find a labelled matrix's header. Return the count of rows above the body, and the header."""
    for below, row in enumerate([comment, *rows[:MAX_TITLE_ROWS]]):
        body = [one.fields for one in rows[below:]]
        for fields in (row.fields, ["", *row.fields]) if row.fields and body else ():
            if max(map(len, body)) in (len(fields), len(fields) - 1) and is_labelled(fields, body):
                return below, row._replace(fields=fields)
        if below and len(row.fields) == len(rows[-1].fields) and row.fields[1:2] != [""]:
            break  # this row is no title
    return None


def header_of_r(rows: list[Row]) -> int | None:
    """Which row is the header of R's write.table, which has no name for the row numbers."""
    for at, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        body = rows[at + 1 :]
        if len(row.fields) < 2 or any(len(one.fields) != len(row.fields) + 1 for one in body):
            continue
        numbers = {one.fields[0] for one in body}
        if len(numbers) < len(body) or not all(map(INTEGER.fullmatch, numbers)):
            return None
        if any(map(NUMBER.fullmatch, row.fields)):
            return None
        quoted = all(one.text.lstrip().startswith('"') for one in (row, *body))
        names = not any(NUMBER.fullmatch(field) for one in body for field in one.fields[1:3])
        return at if quoted or (names and body[0].fields[0] == "1") else None
    return None


def shape(name: str) -> str:
    """Return a name's pattern, which similar ids share: n1 and n23 both give n0."""
    return "letter" if len(name) == 1 else re.sub(r"[0-9a-f-]{8,}|[0-9]+", "0", name[:200])
