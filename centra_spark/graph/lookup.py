"""Find nodes by their ids, however a user or another table spells them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from centra_spark.graph.arrays import as_arrow, as_numpy, as_strings, is_text, plain, take
from centra_spark.graph.ids import PLAIN_INTEGER

WHOLE_FLOAT = re.compile(r"^(0|-?[1-9][0-9]{0,14})\.0+$")  # an integer, as pandas may write it


def text_of(label: Any) -> str:
    """Return an id as files write it. NumPy's scalars are written as Python's, in tuples too."""
    return label if type(label) is str else str(_builtin(label))


def find_positions(ids: pa.Array, wanted: Iterable[Any]) -> np.ndarray:
    """The position of each wanted id, or -1. Both 7 and "7.0" find 7, and 7 finds "7"."""
    if isinstance(wanted, np.ndarray) and wanted.dtype.kind in "iuf" and wanted.ndim == 1:
        wanted = as_arrow(wanted)
    if isinstance(wanted, pa.Array | pa.ChunkedArray):
        column = plain(wanted)
        if is_text(column.type) or pa.types.is_integer(column.type):
            return _find_column(ids, column)
        wanted = column.to_pylist()
    labels = list(wanted)
    found = _find_texts(ids, [text_of(label) for label in labels])
    again = [
        at
        for at in np.flatnonzero(found < 0).tolist()
        if not is_text(ids.type) or isinstance(labels[at], float | np.floating)
    ]
    if again:
        found[again] = _find_texts(ids, [WHOLE_FLOAT.sub(r"\1", str(labels[at])) for at in again])
    found[[label is None for label in labels]] = -1
    return found


def _builtin(label: Any) -> Any:
    if isinstance(label, tuple | list):
        return tuple(map(_builtin, label))
    return label.item() if isinstance(label, np.number | np.str_) else label


def _find_column(ids: pa.Array, wanted: pa.ChunkedArray) -> np.ndarray:
    import pyarrow.compute as pc

    if not is_text(ids.type) and is_text(wanted.type):
        wanted = pc.replace_substring_regex(wanted, WHOLE_FLOAT.pattern, r"\1")
    if ids.type != wanted.type:
        ids, wanted = ids.cast(pa.large_string()), wanted.cast(pa.large_string())
    places = pc.index_in(wanted, value_set=ids).combine_chunks()
    found = np.full(len(places), -1, np.int64)
    found[as_numpy(pc.indices_nonzero(places.is_valid()))] = as_numpy(places.drop_null())
    return found


def _find_texts(ids: pa.Array, wanted: Sequence[str]) -> np.ndarray:
    if not pa.types.is_integer(ids.type):
        return _find_column(ids.cast(pa.large_string()), plain(as_strings(wanted)))
    # A few ids from the command line should not cost the import of Arrow's compute module.
    known = as_numpy(ids)
    limits = np.iinfo(known.dtype)
    low, high = limits.min, limits.max
    integers = (int(text) for text in wanted if PLAIN_INTEGER.fullmatch(text))
    possible = np.array([value for value in integers if low <= value <= high], known.dtype)
    found = np.flatnonzero(np.isin(known, possible))
    places = dict(zip(map(str, take(ids, found).to_pylist()), found.tolist(), strict=True))
    return np.array([places.get(text, -1) for text in wanted], np.int64)
