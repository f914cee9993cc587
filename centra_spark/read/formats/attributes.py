"""Collect the attributes of nodes or edges, each of which may have different ones."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa

from centra_spark.graph.arrays import as_arrow, as_strings

MAX_RARE = 64  # of the attributes that under a tenth of the nodes have, the commonest are kept
# Leading zeros make a code, and not a number.
_NUMBER = re.compile(r"\s*[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")


class Attributes:
    def __init__(self) -> None:
        self.values: dict[str, dict[int, Any]] = defaultdict(dict)  # by name, then by row
        self.defaults: dict[str, Any] = {}

    @property
    def names(self) -> list[str]:
        """The attributes that a table would keep."""
        return self._kept(max(map(len, self.values.values()), default=0))

    def set(self, row: int, attributes: Mapping[Any, Any]) -> None:
        for name, value in attributes.items():
            if value is not None:
                self.values[str(name)][row] = value

    def columns(self, rows: np.ndarray, wanted: Iterable[str]) -> dict[str, list[Any]]:
        """Return these rows' values for each wanted attribute, and one example for each other."""
        folded = {name.casefold() for name in wanted}
        return {
            name: self._column(name, rows.tolist())
            if name.strip().casefold() in folded
            else [self._sample(name)]
            for name in {**self.values, **self.defaults}
        }

    def table(self, numbers: np.ndarray, count: int) -> pa.Table | None:
        """Return the number and text attributes as `count` rows, with row i at `numbers[i]`."""
        if not (names := self._kept(count)):
            return None
        rows = np.full(count, -1)
        rows[numbers] = np.arange(len(numbers))
        listed = rows.tolist()
        arrays = {name: _as_array(self._column(name, listed)) for name in names}
        kept = {name: array for name, array in arrays.items() if array is not None}
        return pa.Table.from_arrays(list(kept.values()), names=list(kept)) if kept else None

    def _column(self, name: str, rows: list[int]) -> list[Any]:
        values, default = self.values.get(name, {}), self.defaults.get(name)
        return [values.get(row, default) for row in rows]

    def _sample(self, name: str) -> Any:
        value = next(iter(self.values.get(name, {}).values()), self.defaults.get(name))
        return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value

    def _kept(self, rows: int) -> list[str]:
        counts = {name: len(self.values.get(name, ())) for name in {**self.values, **self.defaults}}
        commonest = set(sorted(counts, key=lambda name: -counts[name])[:MAX_RARE])
        return [name for name, count in counts.items() if name in commonest or 10 * count >= rows]


def _as_array(values: list[Any]) -> pa.Array | None:
    """Convert values to Arrow numbers, or else text. Return None for lists and geometries."""
    there = np.array([_is_there(value) for value in values], bool)
    present = [values[row] for row in np.flatnonzero(there).tolist()]
    if not present or not all(issubclass(kind, str | Real) for kind in set(map(type, present))):
        return None
    numbers = _as_numbers(present)
    if numbers is None:
        array = as_strings([str(value) for value in values])
    else:
        spread = np.zeros(len(values), numbers.dtype)
        spread[there] = numbers
        array = as_arrow(spread)
    valid = pa.py_buffer(np.packbits(there, bitorder="little"))
    return pa.Array.from_buffers(array.type, len(array), [valid, *array.buffers()[1:]])


def _is_there(value: Any) -> bool:
    if isinstance(value, str):
        return value not in ("", "nan", "NaN")
    return value is not None and not (isinstance(value, float) and value != value)


def _as_numbers(values: list[Any]) -> np.ndarray | None:
    if any(
        isinstance(v, bool) or (isinstance(v, str) and not _NUMBER.fullmatch(v)) for v in values
    ):
        return None
    whole = all(
        isinstance(v, Integral) or (isinstance(v, str) and not v.strip("-0123456789"))
        for v in values
    )
    try:
        return np.array(
            list(map(int if whole else float, values)), np.int64 if whole else np.float64
        )
    except (OverflowError, ValueError):
        return None
