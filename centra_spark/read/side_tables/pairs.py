"""Edges that the user names by their two ends: given ones, candidates, or a group to score."""

import os
from typing import Any

import numpy as np

from centra_spark.errors import InputError
from centra_spark.graph.arrays import is_text
from centra_spark.graph.csr import Graph
from centra_spark.graph.edges import find_arcs
from centra_spark.read.names import named_ends, numbered_ends
from centra_spark.read.roles import Header, Roles
from centra_spark.read.side_tables import common
from centra_spark.read.side_tables.trip_columns import twin_columns
from centra_spark.read.sources import open_table
from centra_spark.read.text.delimiter import NUMBER
from centra_spark.words import quoted


def read_pairs(
    source: Any, graph: Graph, option: str, spark: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """The node numbers of each row's two ends, in the order given. Each must be an edge.

    `source` is "@FILE", a path, a frame or a list of pairs.
    """
    if isinstance(source, str):
        if not source.startswith("@") and not os.path.exists(source):
            raise InputError(
                f"{option} takes edges as @FILE, with two ids a row, not {quoted(source)}."
            )
        source = source.removeprefix("@")
    elif isinstance(source, list | tuple | set) and not source:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    elif isinstance(source, np.ndarray):
        source = source.tolist()

    def is_header(fields: list[str]) -> bool | None:
        """Whether the first row is a header. A mistyped first edge is none, so it gets refused."""
        if named_ends(fields):
            return None
        words = not is_text(graph.ids.type) and not any(map(NUMBER.fullmatch, fields))
        named = bool(_end_columns(Header(option, fields, [])))
        return (words or named) and not common.are_nodes(graph, fields[:2]).any()

    with open_table(
        common.with_index(source), option, spark, table="list of edges", header=is_header
    ) as table:
        ends = _end_columns(table.columns)
        if len(ends) > 1 or not (
            ends or len(table.columns.names) == 2 or table.columns.by_position
        ):
            raise table.columns.refusal(
                "it is unclear which columns hold the two ends. Call them src and dst"
            )
        tails, heads = (
            common.node_numbers(graph, column, table.locate, "end")
            for column in table.fetch(list(ends[0] if ends else (0, 1)))
        )
        if len(absent := np.flatnonzero(find_arcs(graph, tails, heads) < 0)):
            row = int(absent[0])
            tail, head = map(quoted, graph.ids_of([tails[row], heads[row]]))
            back = find_arcs(graph, heads[row : row + 1], tails[row : row + 1])[0] >= 0
            raise InputError(
                f"{table.locate(row)}: the graph has no edge from {tail} to {head}"
                f"{', only one the other way' if back else ''}. Fix or remove the row."
            )
    return tails, heads


def _end_columns(header: Header) -> list[tuple[int, int]]:
    return (
        named_ends(header.names)
        or twin_columns(Roles(header, "edges"))
        or numbered_ends(header.names)
    )
