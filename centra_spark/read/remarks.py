"""Apply two conventions of edge tables: Gephi's column of directions, and Neo4j's id spaces."""

import numpy as np
import pyarrow as pa

from centra_spark.errors import InputError
from centra_spark.graph.arrays import as_numpy, as_strings, plain
from centra_spark.graph.ids import number_ids
from centra_spark.read.columns import DIRECTIONS, Choice, Columns
from centra_spark.read.edges import Edges
from centra_spark.read.names import id_space
from centra_spark.read.numbers import Column, Locate
from centra_spark.read.options import Options
from centra_spark.words import counted, quoted


def note_kinds(edges: Edges, columns: Columns, choice: Choice) -> None:
    """Prefix ids that clash between Neo4j's id spaces, and note how the ends were guessed."""
    if choice.note:
        edges.notes.append(choice.note)
    kinds = [id_space(columns.names[end]) for end in choice.ends]
    if choice.guessed and len(columns.names) > 2 and not _ends_share_ids(edges):
        edges.notes.append("no id is in both columns, so they are taken for two kinds of node")
    if kinds[0] != kinds[1] and _ends_share_ids(edges):
        ids, named, places = edges.ids.to_pylist(), [], []
        for kind, ends in zip(kinds, (edges.tails, edges.heads), strict=True):
            used, place = np.unique(ends, return_inverse=True)
            named.append([as_strings([f"{kind}:{ids[at]}" for at in used.tolist()])])
            places.append(place)
        edges.ids, (tails, heads) = number_ids(named)
        edges.tails, edges.heads, edges.objects = tails[places[0]], heads[places[1]], None
        edges.notes.append(f"ids start with {' or '.join(quoted(f'{kind}:') for kind in kinds)}")


def add_directions(edges: Edges, column: Column, options: Options, locate: Locate) -> None:
    """Apply a column of Directed and Undirected. Among directed rows, the others go both ways."""
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        column = as_strings(list(map(str, column)))
    encoded = plain(column).combine_chunks().dictionary_encode("encode")
    words = [str(word or "").casefold() for word in encoded.dictionary.to_pylist()]
    codes = as_numpy(encoded.indices)
    for code, word in enumerate(words):
        if word not in DIRECTIONS and options.directed is None:
            raise InputError(
                f"{locate(int((codes == code).argmax()))}: the type {quoted(word)} is neither "
                "Directed nor Undirected. Fix the row, or pass --directed or --undirected."
            )
    both = np.flatnonzero(np.isin(words, ("undirected", "mutual"))[codes])
    if options.directed is False or len(both) == len(codes):
        if options.directed:
            edges.notes.append('--directed overrides the column "Type"')
        return
    edges.directed = True
    edges.how.append('direction from "Type"')
    if len(both):
        edges.add_reverses(both)
        edges.notes.append(f"{counted(len(both), 'undirected row')} read both ways")


def _ends_share_ids(edges: Edges) -> bool:
    is_tail = np.zeros(len(edges.ids), bool)
    for rows in (slice(10_000), slice(None)):
        is_tail[edges.tails[rows]] = True
        if is_tail[edges.heads[rows]].any():
            return True
    return False
