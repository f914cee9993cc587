"""Open any table, in a file or in Python, with the detection and checks of an edge list."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from centra_spark.errors import InputError
from centra_spark.read import FORMATS
from centra_spark.read.detect import detect_common_format
from centra_spark.read.files import on_local_disk
from centra_spark.read.formats.parquet import parquet_table
from centra_spark.read.objects import as_table, rows_table
from centra_spark.read.options import Options
from centra_spark.read.tables import Table
from centra_spark.read.text.file import TextFile
from centra_spark.read.text.table import TextTable

IsHeader = Callable[[list[str]], bool | None]
# Advice to pass a reading option, which would apply to the graph and not to this table.
_GRAPH_ONLY = re.compile(r"(?<=\. )[A-Z][^.]*--(encoding|header|delimiter|format)\b.*")


@contextmanager
def open_table(
    source: Any,
    where: str,
    spark: Any = None,
    *,
    names: Collection[str] = (),
    header: IsHeader = lambda fields: None,
    special: Callable[[TextFile], Table | None] = lambda file: None,
) -> Iterator[Table]:
    """Yield the source as a `Table`, which is usable until the context ends.

    `where` is what messages call a Python object. A row of text that holds one of `names`, or the
    usual names of an edge's ends, is the header. Text gives its columns as strings. `header` may
    say of the first row whether it is one, and `special` may read a format of the caller's own.
    """
    if isinstance(source, Table):
        yield source
        return
    if not isinstance(source, str | os.PathLike):
        yield as_table(source, where) or rows_table(source, where)
        return
    where = os.fsdecode(source)
    try:
        with on_local_disk(where, spark) as (path, parts), ExitStack() as stack:
            files = [TextFile(part, name) for part, name in parts.items()]
            if len(files) == 1 and (table := special(files[0])):
                yield table
                return
            format, options = detect_common_format(files, where), Options()
            if format == "parquet":
                yield parquet_table(path, list(parts), where)
                return
            if format == "xlsx" and len(files) == 1:
                from centra_spark.read.formats.excel import sheet_as_text

                sheet, options = stack.enter_context(sheet_as_text(files[0], options))
                files = [sheet]
            elif format in ("json", "npz", "graphml", "gexf", "xlsx"):
                raise InputError(
                    f"{where}: this is {FORMATS[format].title}, not a table. Save it as CSV."
                )
            yield _text_table(files, where, options, names, header)
    except InputError as error:
        advice = "Fix the table, and save it as CSV in UTF-8 with one header row."
        raise InputError(_GRAPH_ONLY.sub(advice, str(error))) from None


def _text_table(
    files: list[TextFile], where: str, options: Options, names: Collection[str], header: IsHeader
) -> Table:
    try:
        text = TextTable(files, where, options, names)
    except InputError:  # perhaps for a title, above a header that only the caller knows
        text = TextTable(files, where, replace(options, header=True), names)
        if not header(text.layout.first.fields):
            raise
    if header(text.layout.first.fields) is (other := not text.layout.has_header):
        text = TextTable(files, where, replace(options, header=other), names)
    return Table(text.layout.columns, text.texts, text.locate, text.decimal_comma)
