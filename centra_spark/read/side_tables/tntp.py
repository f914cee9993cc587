"""The files that come with a TNTP network, its trips and its nodes; and DIMACS coordinates."""

import re
from bisect import bisect_right

from centra_spark.errors import InputError
from centra_spark.graph.arrays import as_strings
from centra_spark.read.side_tables.common import start_of, table_of
from centra_spark.read.tables import Table
from centra_spark.read.text.file import TextFile
from centra_spark.words import counted, quoted

_TRIPS = re.compile(r"(?im)^\s*(<NUMBER OF ZONES>|<TOTAL OD FLOW>|origin[ \t]+\d+[ \t]*$)")
_NODES = re.compile(r"(?i)\s*((~|<).*\n\s*)*~?\s*node\w*[ \t]+x\w*[ \t]+y[\w \t]*;")
_DIMACS = re.compile(r"\s*(c\b.*\n\s*)*p\s+aux\s+sp\s+co\b")
_TOTAL = re.compile(r"(?i)<TOTAL OD FLOW>\s*(\d+(\.\d*)?(e[-+]?\d+)?)\s")


def declared_total(file: TextFile) -> float | None:
    found = _TOTAL.search(start_of(file))
    return float(found[1]) if found else None


def trips_table(file: TextFile) -> Table | None:
    """Read TNTP trips: `Origin 1`, then entries such as `2 : 150.0;`. None for another format."""
    if not _TRIPS.search(start_of(file)):
        return None
    origin = None
    origins: list[str] = []
    entries: list[str] = []  # a destination, a colon and a volume for each
    lines, first_rows = [], []
    for line, text in file.filled_lines():
        words = text.partition("~")[0].replace(":", " : ").replace(";", " ").split()
        if not words or words[0].startswith("<"):
            continue
        if words[0].casefold() == "origin" and len(words) > 1:
            origin, words = words[1], words[2:]
        count = len(words) // 3
        if origin is None or len(words) % 3 or words[1::3] != [":"] * count:
            raise InputError(
                f"{file.at(line)}: {quoted(text.strip())} is neither `Origin N` nor entries "
                "`DESTINATION : VOLUME;` below one. Fix the line, or name the file of trips."
            )
        lines.append(line)
        first_rows.append(len(origins))
        origins += [origin] * count
        entries += words
    columns = {"origin": origins, "destination": entries[::3], "trips": entries[2::3]}
    return table_of(
        file.name,
        {name: as_strings(texts) for name, texts in columns.items()},
        lambda row: file.at(lines[bisect_right(first_rows, row) - 1]),
    )


def nodes_table(file: TextFile) -> Table | None:
    """Read TNTP or DIMACS rows of a node and its x and y. None for another format."""
    start = start_of(file)
    dimacs = _DIMACS.match(start)
    if not (dimacs or _NODES.match(start) or re.search(r"(?i)\.tntp(\.\w+)?$", file.name)):
        return None
    names, fields = ["node", "x", "y"], []
    lines: list[int] = []
    for line, text in file.filled_lines():
        words = text.partition("~")[0].replace(";", " ").split()
        if dimacs:
            words = [] if words[:1] in (["c"], ["p"]) else words[1:]
        if not words or words[0].startswith("<"):
            continue
        if not lines and words[0].casefold().startswith("node"):
            names = ["node", *words[1:]]
        elif len(words) == len(names):
            lines.append(line)
            fields += words
        else:
            raise InputError(
                f"{file.at(line)}: the row has {counted(len(words), 'field')}, and should have "
                f"{', '.join(map(quoted, names))}. Fix the row, or name the file of nodes."
            )
    columns = {name: as_strings(fields[at :: len(names)]) for at, name in enumerate(names)}
    return table_of(file.name, columns, lambda row: file.at(lines[row]))
