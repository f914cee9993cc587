"""Read zones and centroids, from the node table or from a table of zones and their nodes."""

import re
from typing import Any, NamedTuple

import numpy as np

from centra_spark.errors import InputError
from centra_spark.graph.arrays import as_strings
from centra_spark.graph.csr import Graph
from centra_spark.graph.ids import number_ids
from centra_spark.graph.lookup import WHOLE_FLOAT, text_of
from centra_spark.graph.zones import Zones, zones_of
from centra_spark.read.numbers import MISSING, Column
from centra_spark.read.roles import Guess, Role, Roles
from centra_spark.read.side_tables import common
from centra_spark.read.side_tables.nodes import NODE, NodeTable
from centra_spark.read.sources import open_table
from centra_spark.read.tables import Table
from centra_spark.words import quoted

ZONE = Role("the zones", "--zones", ("zoneid", "(zone|taz)(no|nr|number)?|tazid"))
_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n", "")


class Zoning(NamedTuple):
    zones: Zones | None
    centroids: np.ndarray  # node numbers
    guesses: list[Guess]


def zoning_of(nodes: NodeTable, wants_zones: bool) -> Zoning:
    """The centroids that a node table marks, and if they are wanted, its zones."""
    roles, graph = Roles(nodes.table.columns, "nodes"), nodes.graph
    roles.taken = {at: "the ids" for at in roles.free if at not in nodes.columns}
    numbers = np.full(max(map(len, nodes.columns.values()), default=0), -1)
    listed = np.flatnonzero(nodes.rows >= 0)
    if len(numbers):
        numbers[nodes.rows[listed]] = listed
    centroids = _centroids(roles, nodes.table, nodes.columns, numbers)
    places = roles.called(*ZONE.names) if wants_zones else []
    if not places:
        return Zoning(None, centroids, [])
    if len(places) > 1 and roles.bare[places[0]] != "zoneid":
        roles.guessed(ZONE, places[0])
    labels = _texts(nodes.columns[places[0]])
    for row in np.flatnonzero(np.isin(numbers, centroids)).tolist():
        labels[row] = labels[row] or text_of(graph.ids_of([numbers[row]])[0])
    return Zoning(_zones(graph, labels, numbers, centroids), centroids, roles.guesses)


def read_zones(
    source: Any, graph: Graph, centroids: np.ndarray, node_id: str | None = None, spark: Any = None
) -> Zoning:
    """Read a table with a row for each node of each zone. `centroids` are those known already."""
    where = f"--zones ({common.name_of(source)})"
    common.check_is_table(source, where)

    def is_header(fields: list[str]) -> bool:
        return not common.are_nodes(graph, fields).any()

    with open_table(
        common.with_index(source), where, spark, table="zones", header=is_header
    ) as table:
        roles = Roles(table.columns, "zones", guesses=list(table.guesses))
        columns = dict(enumerate(table.fetch(roles.free)))
        node, zone = roles.named(NODE, node_id), roles.known(ZONE)
        if node is None:
            node = roles.known(NODE._replace(names=(*NODE.names[:-1], "n|centroid(id|node)?")))
        spare = [
            at for at in roles.free if table.columns.names[at].casefold() not in common.ROW_NUMBERS
        ]
        if node is None:
            fitting = [at for at in spare if (common.find_nodes(graph, columns[at]) >= 0).all()]
            fitting = [at for at in spare if roles.bare[at] == "id" and zone is not None] or fitting
            if len(fitting) != 1:
                raise roles.unclear(NODE, fitting or spare)
            spare.remove(node := roles.guessed(NODE, fitting[0]))
        if zone is None:
            if len(spare) != 1:
                raise table.columns.refusal(
                    'it is unclear which column holds the zones. Call it "zone_id"'
                )
            zone = spare[0]
        labels, numbers = _texts(columns[zone]), common.find_nodes(graph, columns[node])
        centroids = np.union1d(centroids, _centroids(roles, table, columns, numbers))
        if (zones := _zones(graph, labels, numbers, centroids)) is None:
            raise table.columns.refusal("no zone has a node of the graph. Check --node-id")
        if lacking := sum(bool(labels[row]) for row in np.flatnonzero(numbers < 0)):
            roles.note(
                f"the rows whose node the graph lacks, {lacking:,} in all, do not count",
                "--node-id",
            )
    return Zoning(zones, centroids, roles.guesses)


def _zones(
    graph: Graph, labels: list[str], numbers: np.ndarray, centroids: np.ndarray
) -> Zones | None:
    rows = [row for row in np.flatnonzero(numbers >= 0).tolist() if labels[row]]
    if not rows:
        return None
    ids, (zones,) = number_ids([[as_strings([labels[row] for row in rows])]])
    return zones_of(graph, ids, zones, numbers[rows], centroids)


def _centroids(
    roles: Roles, table: Table, columns: dict[int, Column], numbers: np.ndarray
) -> np.ndarray:
    """The nodes that GMNS's node_type, or AequilibraE's is_centroid, marks."""
    marked = np.zeros(len(numbers), bool)
    for place in roles.called("nodetype"):
        marked |= np.array(
            [
                bool(re.fullmatch(r"(?i)(zone[ _])?centroid([ _]node)?", kind))
                for kind in _texts(columns[place])
            ],
            bool,
        )
    for place in roles.called("(is)?centroid(flag)?"):
        words = np.array([word.casefold() for word in _texts(columns[place])], object)
        is_flag = np.isin(words, _YES + _NO)
        if is_flag.all():
            marked |= np.isin(words, _YES)
        elif roles.bare[place] != "centroid":
            row = int(is_flag.argmin())
            raise InputError(
                f"{table.locate(row)}: {quoted(words[row])} in column {table.columns.label(place)} "
                "is neither 1 nor 0. Fix the row."
            )
    return np.unique(numbers[marked & (numbers >= 0)])


def _texts(column: Column) -> list[str]:
    """A column's cells as text: 7 for 7.0, and nothing for a missing one."""
    cells = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    spelled = {cell: WHOLE_FLOAT.sub(r"\1", text_of(cell).strip()) for cell in set(cells)}
    spelled = {cell: "" if MISSING.fullmatch(text) else text for cell, text in spelled.items()}
    return [spelled[cell] for cell in cells]
