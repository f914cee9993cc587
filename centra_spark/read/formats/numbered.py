"""Parse the formats whose edges are rows of numbers, below a header that counts the nodes."""

from __future__ import annotations

import io
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
from pyarrow import csv

from centra_spark.errors import InputError
from centra_spark.graph.arrays import as_numpy
from centra_spark.graph.ids import number_ids
from centra_spark.read.edges import consecutive_ids
from centra_spark.read.text.file import Block, TextFile
from centra_spark.words import counted, quoted

REMEDY = "Fix the file or, if it is an edge list, pass --format edgelist."
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.I | re.ASCII)


class Rows:
    """Rows of equally many numbers, of which the first two are nodes."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.width = 0
        self._numbers: list[np.ndarray] = []
        self._lines: list[range | np.ndarray] = []

    def __len__(self) -> int:
        return sum(map(len, self._lines))

    def add(self, block: Block) -> None:
        """Parse and append a block in which every line is a row or blank."""
        if not block.data.strip():
            return
        try:
            numbers = _parse(block.data)
        except ValueError:
            raise self._fault_in(block) from None
        self.width = self.width or max(2, numbers.shape[1])
        if numbers.shape[1] != self.width:
            raise self._fault_in(block)
        self._numbers.append(numbers)
        if block.data.count(b"\n") == len(numbers):
            self._lines.append(range(block.line, block.line + len(numbers)))
        else:
            self._lines.append(np.array([line for line, text in block.lines() if text.strip()]))

    def column(self, position: int) -> np.ndarray:
        return np.concatenate([np.empty(0), *(part[:, position] for part in self._numbers)])

    def locate(self, row: int) -> str:
        for lines in self._lines:
            if row < len(lines):
                break
            row -= len(lines)
        return self.file.at(lines[row])

    def ends(self) -> np.ndarray:
        """Return the first two columns as a 2 × m array of integers: tails, then heads."""
        ends = np.stack([self.column(0), self.column(1)])
        if (wrong := ~((ends >= 0) & (ends < 2**53) & (ends == ends.round()))).any():
            row, side = np.argwhere(wrong.T)[0]
            raise InputError(
                f"{self.locate(row)}: {ends[side, row]:.15g} is no node's number. {REMEDY}"
            )
        return ends.astype(np.int64)

    def _fault_in(self, block: Block) -> InputError:
        for line, text in block.lines():
            if not (words := re.findall(r"[^ \t]+", text)):
                continue
            self.width = self.width or max(2, len(words))
            if odd := next((word for word in words if not _NUMBER.fullmatch(word)), None):
                problem = f"{quoted(odd)} is not a number"
            elif len(words) != self.width:
                problem = f"the row has {counted(len(words), 'number')}, not {self.width}"
            else:
                continue
            return InputError(f"{self.file.at(line)}: {problem}. {REMEDY}")
        return InputError(f"{self.file.at(block.line)}: the rows are not numbers. {REMEDY}")


def _parse(data: bytes) -> np.ndarray:
    """Parse rows of numbers: with Arrow if single spaces separate them, else with slower NumPy."""
    rows = (b"\n" + data).replace(b"\n ", b"\n").lstrip(b"\n")
    names = [str(place) for place in range(min(rows.count(b" ", 0, rows.find(b"\n")) + 1, 20))]
    try:
        table = csv.read_csv(
            pa.BufferReader(rows),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(rows) + 1),
            csv.ParseOptions(delimiter=" ", quote_char=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64()), null_values=[]),
        )
    except pa.ArrowInvalid:
        return np.loadtxt(io.BytesIO(data), comments=None, ndmin=2, encoding="ascii")
    return np.stack([as_numpy(column) for column in table.columns]).T


def number_ends(
    ends: np.ndarray, nodes: int | None, locate: Callable[[int], str], first: int = 1
) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """Return ids, tails and heads. Ids count from `first`, or without `nodes` are those used."""
    if nodes is None:
        ids, (tails, heads) = number_ids([[ends[0]], [ends[1]]])
        return ids, tails, heads
    if (unknown := (ends < first) | (ends >= first + nodes)).any():
        row, side = np.argwhere(unknown.T)[0]
        raise InputError(
            f"{locate(row)}: there is no node {ends[side, row]}, since the header's nodes are "
            f"{first} to {first + nodes - 1:,}. Fix the row, or the header."
        )
    tails, heads = (ends - first).astype(np.uint32)
    return consecutive_ids(first, nodes), tails, heads


def miscounted(where: str, declared: int, found: int, noun: str) -> InputError:
    return InputError(
        f"{where}: the header declares {counted(declared, noun)}, but the file has {found:,}. "
        "Check that it is complete, or fix the header."
    )
