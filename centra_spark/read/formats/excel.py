"""Excel workbooks, through openpyxl. The sheet of edges is then read as CSV, with its checks."""

import csv
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from centra_spark.errors import InputError
from centra_spark.read.edges import Edges, reading_as
from centra_spark.read.formats.edgelist import read_edge_list
from centra_spark.read.names import named_ends, numbered_ends
from centra_spark.read.options import Options
from centra_spark.read.text.file import TextFile
from centra_spark.read.text.packing import temporary_copy
from centra_spark.words import quoted

_TOP_ROWS = 30
_MAX_ROWS = 1 << 20  # Excel's own limit


def read_workbook(file: TextFile, options: Options) -> Edges:
    with sheet_as_text(file, options) as (sheet, as_text):
        edges = read_edge_list([sheet], sheet.name, as_text)
    kind = edges.how[0].removeprefix("tab-separated ")
    edges.how[:1] = [f"{kind} in Excel{sheet.name.removeprefix(file.name)}", *file.describe()]
    return edges


@contextmanager
def sheet_as_text(file: TextFile, options: Options) -> Iterator[tuple[TextFile, Options]]:
    """Yield the workbook's table as a temporary text file, with the options that read it."""
    with reading_as(file.name, "an Excel workbook", "Save it again, as .xlsx or CSV"):
        import openpyxl

        data = io.BytesIO(file.whole(growth=40))
        file.check_zip_fits(data)
        book = openpyxl.load_workbook(data, read_only=True, data_only=True)
        chosen = _sheet_of_edges(file, book.worksheets, options)
        rows = list(_rows(chosen))
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(_squared(rows))
    with temporary_copy([text.getvalue().encode()], file.name) as path:
        sheet = TextFile(path, f"{file.name}, sheet {quoted(chosen.title)}", "utf-8")
        # A workbook has no comments, so a cell that starts with # is an id.
        yield sheet, replace(options, format="csv", delimiter="\t")


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers declare too few rows
    for number, row in enumerate(sheet.iter_rows()):
        if number == _MAX_ROWS:
            raise ValueError("it has more rows than Excel allows")
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":  # an error such as #N/A is no id and no comment
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return " ".join(str(value).splitlines()).strip()  # so that lines stay rows


def _sheet_of_edges(file: TextFile, sheets: list[Any], options: Options) -> Any:
    """Choose the sheet that holds the edges: by being filled, by its columns, or by its title."""
    tops = {sheet: list(islice(filter(None, _rows(sheet)), _TOP_ROWS)) for sheet in sheets}
    filled = [sheet for sheet in sheets if tops[sheet]]
    if not filled:
        raise InputError(f"{file.name}: it is empty, so there are no edges. Check the path.")
    wanted = {name for name in options.column_names if not name.isdigit()}
    left = filled
    for fits in (
        lambda sheet: any(wanted <= set(map(str.casefold, row)) for row in tops[sheet]),
        lambda sheet: any(named_ends(row) or numbered_ends(row) for row in tops[sheet]),
        lambda sheet: sheet.title.strip().casefold() in ("edges", "links", "edge list"),
    ):
        left = list(filter(fits, left)) or left
    if len(left) > 1:
        raise InputError(
            f"{file.name}: the table could be in any of the sheets "
            f"{', '.join(quoted(sheet.title) for sheet in left[:10])}. "
            'Call the right one "edges", or save it alone.'
        )
    return left[0]


def _squared(rows: list[list[str]]) -> Iterator[list[str]]:
    """Pad the rows to one width, and drop the empty columns to the left of the table."""
    width = max(map(len, rows))
    margin = min(next(at for at, text in enumerate(row) if text) for row in rows if row)
    return ((row + [""] * (width - len(row)))[margin:] if row else [] for row in rows)
