"""METIS files: a header `nodes edges [code [constraints]]`, then each node's neighbours on a line.

The code's three digits say whether a line starts with the node's size, whether its weights come
next, and whether an edge weight follows each neighbour. A blank line is a node with no neighbours.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from centra_spark.errors import InputError
from centra_spark.read.edges import Edges, check_size, consecutive_ids
from centra_spark.read.formats.numbered import REMEDY
from centra_spark.read.options import Options
from centra_spark.read.text.delimiter import NUMBER, is_comment
from centra_spark.read.text.file import Block, TextFile
from centra_spark.read.values import fill_values
from centra_spark.words import quoted

_HEADER = re.compile(r"\s*(\d{1,30})\s+(\d{1,30})(?:\s+([01]{1,3})(?:\s+(\d{1,9}))?)?\s*", re.ASCII)
_COMMENT = re.compile(rb"^[ \t]*[%#].*", re.MULTILINE)


class Header(NamedTuple):
    line: int
    nodes: int
    edges: int
    leading: int  # how many numbers on a line come before the neighbours
    weighted: bool


class Lists(NamedTuple):
    """The neighbour lists of consecutive nodes."""

    lines: np.ndarray  # each node's line number
    degrees: np.ndarray
    neighbours: np.ndarray  # counted from 0
    weights: np.ndarray


def read_metis(file: TextFile, options: Options) -> Edges:
    header = _read_header(file)
    weighted = header.weighted and bool(options.values)
    lists = _read_lists(file, header)
    tails = np.repeat(np.arange(header.nodes, dtype=np.uint32), lists.degrees)
    heads = lists.neighbours

    def locate(entry: int) -> str:
        return file.at(lists.lines[tails[entry]])

    lengths = lists.weights if weighted else None
    _check_edge_count(file, header, tails, heads)
    if (entry := _first_one_sided(tails, heads, lengths)) is not None:
        raise InputError(
            f"{locate(entry)}: node {tails[entry] + 1} lists node {heads[entry] + 1}, which does "
            f"not list it back{' with the same weight' if weighted else ''}. {REMEDY}"
        )
    once = tails <= heads
    ids, how = consecutive_ids(1, header.nodes), ["METIS", *file.describe()]
    edges = Edges(ids, tails[once], heads[once], how, directed=False)
    columns = {"weight": lists.weights[once]} if header.weighted else {}
    fill_values(edges, options, columns, file.name, lambda edge: locate(np.flatnonzero(once)[edge]))
    return edges


def _read_header(file: TextFile) -> Header:
    line, text = next((found for found in file.filled_lines() if not is_comment(found[1])), (0, ""))
    if not text:
        raise InputError(f"{file.name}: there are no edges, and no METIS header. Check the file.")
    if not (match := _HEADER.fullmatch(text)):
        raise InputError(
            f"{file.at(line)}: {quoted(text)} is no METIS header, which gives the numbers of nodes "
            f"and edges, and perhaps a format code such as 011. {REMEDY}"
        )
    nodes, edges = int(match[1]), int(match[2])
    check_size(file.at(line), nodes, edges)
    sizes, node_weights, edge_weights = map(int, (match[3] or "").zfill(3))
    leading = sizes + node_weights * (int(match[4] or 0) or 1)
    return Header(line, nodes, edges, leading, bool(edge_weights))


def _read_lists(file: TextFile, header: Header) -> Lists:
    parts, found = [], 0
    for block in file.blocks():
        lines, counts, numbers = _split_into_numbers(file, block.from_line(header.line + 1))
        remaining = header.nodes - found
        if counts[remaining:].any():
            line = lines[remaining:][counts[remaining:] > 0][0]
            raise InputError(
                f"{file.at(line)}: the header declares {header.nodes:,} nodes, but their lines go "
                f"on. A blank line counts as a node. {REMEDY}"
            )
        parts.append(_as_lists(file, header, lines[:remaining], counts[:remaining], numbers))
        found += len(parts[-1].lines)
    if found < header.nodes:
        raise InputError(
            f"{file.at(header.line)}: the header declares {header.nodes:,} nodes, but there are "
            f"lines for {found:,}. {REMEDY}"
        )
    return Lists(*map(np.concatenate, zip(*parts, strict=True)))


def _split_into_numbers(file: TextFile, block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each line's number, its count of values, and all values. Comments are skipped."""
    data, comments = block.data, []
    if b"%" in data or b"#" in data:
        comments = [line - block.line for line, text in block.lines() if is_comment(text)]
        data = _COMMENT.sub(b"", data)
    whole = not data.translate(None, b"0123456789 \t\n")
    if not whole:
        _check_numbers(file, Block(block.line, data))
    text = np.frombuffer(b"\n" + data, np.uint8)
    blank = text <= ord(" ")
    starts = np.flatnonzero(blank[:-1] & ~blank[1:])
    counts = np.diff(np.searchsorted(starts, np.flatnonzero(text == ord("\n"))))
    dtype = np.int64 if whole else np.float64
    numbers = np.fromstring(data, dtype, sep=" ") if len(starts) else np.empty(0, dtype)
    lines = block.line + np.arange(len(counts))
    return np.delete(lines, comments), np.delete(counts, comments), numbers


def _check_numbers(file: TextFile, block: Block) -> None:
    for line, text in block.lines():
        for word in re.findall(r"[^ \t]+", text):
            if "," in word or not NUMBER.fullmatch(word):
                raise InputError(f"{file.at(line)}: {quoted(word)} is not a number. {REMEDY}")


def _as_lists(
    file: TextFile, header: Header, lines: np.ndarray, counts: np.ndarray, numbers: np.ndarray
) -> Lists:
    stride = 1 + header.weighted
    degrees, spare = np.divmod(counts - header.leading, stride)
    if (short := (degrees < 0) | (spare > 0)).any():
        raise InputError(
            f"{file.at(lines[short.argmax()])}: the line lacks a weight that the header's format "
            f"code calls for. {REMEDY}"
        )
    if header.leading:
        places = np.arange(len(numbers)) - np.repeat(np.cumsum(counts) - counts, counts)
        numbers = numbers[places >= header.leading]
    neighbours = numbers[::stride]
    if (unknown := neighbours != neighbours.clip(1, max(header.nodes, 1)).round()).any():
        entry = unknown.argmax()
        raise InputError(
            f"{file.at(np.repeat(lines, degrees)[entry])}: there is no node "
            f"{neighbours[entry]:.15g}, since the header's nodes are 1 to {header.nodes:,}. "
            + REMEDY
        )
    weights = numbers[1::2].astype(np.float64) if header.weighted else np.empty(0)
    return Lists(lines, degrees, (neighbours - 1).astype(np.uint32), weights)


def _check_edge_count(file: TextFile, header: Header, tails: np.ndarray, heads: np.ndarray) -> None:
    # METIS has no loops, and the writers that allow them count them in different ways.
    loops = int((tails == heads).sum())
    if 2 * header.edges not in (len(tails) - loops, len(tails), len(tails) + loops):
        raise InputError(
            f"{file.at(header.line)}: the header declares {header.edges:,} edges, which take "
            f"{2 * header.edges:,} neighbours, but the lines list {len(tails):,}. {REMEDY}"
        )


def _first_one_sided(
    tails: np.ndarray, heads: np.ndarray, lengths: np.ndarray | None
) -> int | None:
    """Find an entry whose neighbour does not list it back, or return None."""
    forth = tails.astype(np.int64) << 32 | heads
    back = heads.astype(np.int64) << 32 | tails
    if not np.array_equal(np.sort(forth), np.sort(back)):
        missing = ~np.isin(forth, back)
        return int(missing.argmax()) if missing.any() else None
    if lengths is not None:
        order = np.lexsort((lengths, forth))
        differs = lengths[order] != lengths[np.lexsort((lengths, back))]
        return int(order[differs.argmax()]) if differs.any() else None
    return None
