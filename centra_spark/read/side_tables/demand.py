"""Trips: a list with a row for each pair or trip, a labelled matrix, or a TNTP table."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from centra_spark.errors import InputError
from centra_spark.graph.csr import Graph
from centra_spark.read.names import named_ends
from centra_spark.read.numbers import Column, Locate, written
from centra_spark.read.objects import as_table, is_a, is_spark_frame
from centra_spark.read.side_tables import common, tntp
from centra_spark.read.side_tables.trip_columns import PEEKED, trip_columns
from centra_spark.read.sources import open_table
from centra_spark.read.tables import Table
from centra_spark.read.text.file import TextFile
from centra_spark.words import counted, quoted


class Demand(NamedTuple):
    """Trips summed by pair of different nodes, and sorted by origin and then by destination."""

    origins: np.ndarray  # node numbers, int64
    destinations: np.ndarray
    volumes: np.ndarray  # float64, positive
    same_ends: float  # the volume that was dropped for starting where it ends
    name: str
    description: str


class _Rows(NamedTuple):
    origins: np.ndarray
    destinations: np.ndarray
    volumes: np.ndarray
    how: str


def read_demand(source: Any, graph: Graph, spark: Any = None) -> Demand:
    name = common.name_of(source)
    where = f"--demand ({name})"
    if is_a(source, "pyspark.pandas", "DataFrame"):
        source = source.to_spark(index_col="__index__").drop("__index__")
    if is_spark_frame(source):
        return _summed(_from_spark(source, where, graph), graph, name)
    totals = []

    def as_tntp(file: TextFile) -> Table | None:
        if table := tntp.trips_table(file):
            totals.append(tntp.declared_total(file))
        return table

    with open_table(
        _prepared(source, where, graph),
        where,
        spark,
        header=lambda fields: _is_header(fields, graph),
        special=as_tntp,
    ) as table:
        is_matrix = not table.columns.by_position and _heads_matrix(table.columns.names, graph)
        rows = (_from_matrix if is_matrix else _from_list)(table, graph)
    if totals:
        rows = rows._replace(how=_as_declared(totals[0], float(rows.volumes.sum())))
    return _summed(rows, graph, name)


def _as_declared(declared: float | None, total: float) -> str:
    if declared is None or math.isclose(declared, total, rel_tol=1e-3):
        return "TNTP"
    return f"TNTP, which declares {declared:,.10g} trips but lists {total:,.10g}: is it cut off?"


def _prepared(source: Any, where: str, graph: Graph) -> Any:
    """Convert a Python object of trips to a table, with its keys or index as columns."""
    if isinstance(source, Mapping) and source and all(isinstance(pair, tuple) for pair in source):
        return [(*pair, volume) for pair, volume in source.items()]
    common.check_is_table(source, where)
    if not is_a(source, "pandas", "DataFrame"):
        return common.with_index(source)
    rows, width = source.shape
    if is_a(source.columns, "pandas", "RangeIndex") and width <= 3:
        if rows == width > 0:
            raise InputError(
                f"{where}: {rows} × {width} with no names could be a matrix, or a list of trips. "
                "Label the rows and columns with ids, or name them origin, destination and trips."
            )
        return list(source.itertuples(index=False, name=None))
    if not common.are_nodes(graph, source.columns[:1]).all() or named_ends(list(map(str, source))):
        return common.with_index(source)
    columns = {str(label): source.iloc[:, at].to_numpy() for at, label in enumerate(source)}
    if len(columns) < width:
        raise InputError(f"{where}: two columns have the same label. Keep one.")
    return common.table_of(where, {"": list(source.index), **columns})


def _heads_matrix(names: Sequence[str], graph: Graph) -> bool:
    """Whether this is a matrix's header: a corner cell, and then mostly ids of nodes."""
    corner, *labels = common.are_nodes(graph, [name.strip() for name in names])
    return (
        not corner and len(labels) > 1 and 2 * sum(labels) > len(labels) and not named_ends(names)
    )


def _is_header(fields: list[str], graph: Graph) -> bool | None:
    """Whether the first row is a header, judged by the graph's ids; None if that is unclear."""
    if named_ends(fields):
        return None
    if _heads_matrix(fields, graph) and (len(fields) > 3 or not fields[0]):
        return True
    if any(re.fullmatch(r"[-+]?[\d.,]+", field) for field in fields[:3]):
        return False
    known = common.are_nodes(graph, fields[:2])
    return None if known.any() and len(fields) > 2 else not known.any()


def _from_list(table: Table, graph: Graph) -> _Rows:
    def peek(place: int) -> list[Any]:
        (column,) = table.fetch([place])
        return common.cells(column, range(min(len(column), PEEKED)))

    ends, volume = trip_columns(table.columns, peek)
    columns = table.fetch([*ends] if volume is None else [*ends, volume])
    return _checked(table, columns, graph, _how(table, ends, volume))


def _from_spark(frame: Any, where: str, graph: Graph) -> _Rows:
    from centra_spark.read.side_tables.spark import first_values, summed_by_pair

    raw = as_table(frame, where)
    assert raw is not None
    if _heads_matrix(raw.columns.names, graph):
        return _from_matrix(raw, graph)
    ends, volume = trip_columns(raw.columns, lambda place: first_values(frame, place, PEEKED))
    summed = as_table(summed_by_pair(frame, ends, volume), where)
    assert summed is not None
    columns = summed.fetch([0, 1, 2])

    def locate(row: int) -> str:  # Spark's rows have no numbers
        origin, destination = (quoted(written(column, row)) for column in columns[:2])
        return f"{where}, a row from {origin} to {destination}"

    how = f"{_how(raw, ends, volume)}, summed in Spark"
    return _checked(Table(summed.columns, summed.fetch, locate), columns, graph, how)


def _how(table: Table, ends: tuple[int, int], volume: int | None) -> str:
    def label(place: int) -> str:
        return f"column {place + 1}" if table.columns.by_position else table.columns.label(place)

    amount = "one trip a row" if volume is None else f"volumes in {label(volume)}"
    return f"from {label(ends[0])} to {label(ends[1])}, {amount}"


def _checked(table: Table, columns: Sequence[Column], graph: Graph, how: str) -> _Rows:
    origins = common.node_numbers(graph, columns[0], table.locate, "origin")
    destinations = common.node_numbers(graph, columns[1], table.locate, "destination")
    volumes = np.ones(len(origins))
    if len(columns) > 2:
        volumes = common.amounts(table, columns[2], table.locate, "volume")
    common.check_amounts(volumes, table.locate, "volume")
    return _Rows(origins, destinations, volumes, how)


def _from_matrix(table: Table, graph: Graph) -> _Rows:
    """Read the trips in a matrix whose rows are origins and whose columns are destinations."""
    where, labels = table.columns.where, [name.strip() for name in table.columns.names[1:]]
    while not labels[-1]:  # a separator at the end of each line
        labels.pop()
    first, *columns = table.fetch(list(range(len(labels) + 1)))

    def locate_label(place: int) -> str:
        return f"{where}, column {place + 2}"

    origins = _distinct(graph, first, table.locate, "origin")
    destinations = _distinct(graph, labels, locate_label, "destination")

    def locate(cell: int) -> str:
        place, row = divmod(cell, len(origins))
        return f"{table.locate(row)}, column {quoted(labels[place])}"

    if all(getattr(column, "type", None) == pa.large_string() for column in columns):
        # One column's "1,250" may take another's "0,5" to settle what a comma means.
        parts = [chunk for one in columns for chunk in getattr(one, "chunks", [one])]
        volumes = common.amounts(
            table, pa.chunked_array(parts, pa.large_string()), locate, "volume"
        )
    else:
        volumes = np.concatenate([table.numbers(column, "volume") for column in columns])
    starts, ends = np.tile(origins, len(labels)), np.repeat(destinations, len(origins))
    common.check_amounts(volumes, locate, "volume", needed=starts != ends)
    how = f"matrix of {counted(len(origins), 'origin')} in rows, {len(labels):,} destinations"
    return _Rows(starts, ends, np.nan_to_num(volumes), how)


def _distinct(graph: Graph, labels: Column, locate: Locate, noun: str) -> np.ndarray:
    numbers = common.node_numbers(graph, labels, locate, noun)
    again = np.setdiff1d(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
    if len(again):
        label = quoted(written(labels, int(again[0])))
        raise InputError(f"{locate(int(again[0]))}: the matrix has {noun} {label} twice. Keep one.")
    return numbers


def _summed(rows: _Rows, graph: Graph, name: str) -> Demand:
    same = rows.origins == rows.destinations
    kept = ~same & (rows.volumes > 0)
    if not kept.any():
        raise InputError(
            f"{name}: there is no trip between two different nodes. Check that this is the demand."
        )
    keys, volumes = (rows.origins * graph.nodes + rows.destinations)[kept], rows.volumes[kept]
    order = np.lexsort((volumes, keys))  # so that not even a sum's last digit depends on row order
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    with np.errstate(over="ignore"):
        volumes = np.add.reduceat(volumes[order], starts)
        total, same_ends = float(volumes.sum()), float(np.sort(rows.volumes[same]).sum())
    if math.isinf(total + same_ends):
        raise InputError(f"{name}: the volumes are too large to add up. Scale them down.")
    clauses = [rows.how, f"{total:,.10g} trips between {counted(len(starts), 'pair')}"]
    if same_ends:
        clauses.append(f"dropped {same_ends:,.10g} from a node to itself")
    origins, destinations = np.divmod(keys[starts], graph.nodes)
    return Demand(origins, destinations, volumes, same_ends, name, f"{name}: {'; '.join(clauses)}.")
