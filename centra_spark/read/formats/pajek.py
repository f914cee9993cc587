"""Pajek files: `*Vertices n` with numbered labels, then arcs, edges, lists or a matrix."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from centra_spark.errors import InputError
from centra_spark.read.edges import Edges, check_size, consecutive_ids
from centra_spark.read.formats.network import Network
from centra_spark.read.options import Options
from centra_spark.read.text.delimiter import NUMBER, is_comment
from centra_spark.read.text.file import TextFile
from centra_spark.words import counted, quoted

_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_SECTION = re.compile(r"\s*\*\s*([A-Za-z]*)(.*)")
_ONE_WAY = {"arcs": True, "arcslist": True, "edges": False, "edgeslist": False}
# A project keeps these with its network, each with a `*Vertices` line of its own.
_SKIPPED_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")
# How to draw an edge, or when it exists: what may follow its ends in place of a weight.
_NO_WEIGHT = re.compile(r"[wcpsal]|ap|l[prac]|lphi|fos|font|[hak][12]|\[.*", re.IGNORECASE)


def read_pajek(file: TextFile, options: Options) -> Edges:
    reader = _Pajek(file)
    for section, line, text in _lines_by_section(file):
        reader.take(section, line, text)
    return reader.finish(options)


def _lines_by_section(file: TextFile) -> Iterator[tuple[str, int, str]]:
    """Yield each line's section, number and text. A heading's section is given as `*name`."""
    section = ""
    for line, text in file.filled_lines():
        if start := _SECTION.match(text):
            name = start[1].lower()
            if name not in ("network", "vertices", "matrix", *_ONE_WAY, *_SKIPPED_SECTIONS):
                raise InputError(
                    f"{file.at(line)}: the Pajek section {quoted(text.strip())} can't be read. "
                    "Save the network with *Arcs or *Edges."
                )
            if not (name == "vertices" and section in _SKIPPED_SECTIONS):
                section = name
                yield f"*{name}", line, start[2]
        elif not is_comment(text) and section not in _SKIPPED_SECTIONS:
            yield section, line, text


class _Pajek:
    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.network = Network(file.name)
        self.nodes = -1
        self.first_kind = 0  # how many nodes are of the first kind, where there are two
        self.labels: dict[int, str] = {}
        self.matrix: list[tuple[int, int, dict[str, str], int]] = []
        self.cells: int | None = None  # how many the open matrix has had
        self.line = 0

    def take(self, section: str, line: int, text: str) -> None:
        if section.startswith("*"):
            self._close_matrix()
        self.line = line
        if section == "*vertices":
            self._count(text.split())
        elif section in ("", "*network") or section[1:] in _SKIPPED_SECTIONS:
            pass  # Pajek takes all that stands above the first section for a title
        elif self.nodes < 0 or section == "network":
            raise self._error('a Pajek network starts with a line such as "*Vertices 4"')
        elif section == "*matrix":
            self.cells = 0
        elif section == "vertices":
            self._vertex([inside or bare for inside, bare in _WORD.findall(text)], text)
        elif section == "matrix":
            self._matrix_row(text.split())
        elif section in _ONE_WAY:
            self._edges(section, text.split())

    def finish(self, options: Options) -> Edges:
        self._close_matrix()
        network, how = self.network, ["Pajek", *self.file.describe()]
        of_nodes = network.of_nodes.values
        if not any(float(value) for axis in "xy" for value in of_nodes.get(axis, {}).values()):
            of_nodes.pop("x", None), of_nodes.pop("y", None)  # NetworkX writes zeros for none
        if "weight" in network.of_edges.values or options.values:
            network.of_edges.defaults["weight"] = 1.0
        if self.labels and 2 * len(self.labels) >= self.nodes:
            for node in range(1, self.nodes + 1):
                network.add_node(node, {})
            names = [self.labels.get(node) or str(node) for node in network.places]
            if len(set(names)) == len(names):
                return network.named(how, options, names)
        for node, label in self.labels.items():
            network.add_node(node, {"label": label})
        how += ["ids from the vertex numbers"] * bool(self.labels)
        numbers = np.array(list(network.places), np.int64) - 1
        return network.numbered(how, options, consecutive_ids(1, max(self.nodes, 0)), numbers)

    def _count(self, words: list[str]) -> None:
        if self.nodes >= 0:
            raise self._error("a second network starts here, and only one can be read")
        if len(words) not in (1, 2) or not all(re.fullmatch("[0-9]{1,30}", w) for w in words):
            raise self._error("*Vertices should be followed by their number")
        self.nodes, self.first_kind = int(words[0]), int(words[1]) if words[1:] else 0
        check_size(self.file.at(self.line), self.nodes, 0)

    def _vertex(self, words: list[str], text: str) -> None:
        node = self._node(words[0])
        if node in self.network.places:
            raise self._error(f"vertex {node} is listed twice")
        if text.count('"') == 1:
            raise self._error("a quote is opened and not closed")
        if words[1:] and words[1]:
            self.labels[node] = words[1]
        placed = len(words) > 3 and all(map(NUMBER.fullmatch, words[2:4]))
        place = (word.replace(",", ".") for word in words[2:4] if placed)
        self.network.add_node(node, dict(zip("xy", place, strict=False)))

    def _edges(self, section: str, words: list[str]) -> None:
        tail, values = self._node(words[0]), {}
        if section.endswith("list"):
            heads = [word.removeprefix("-") for word in words[1:]]
        elif not (heads := words[1:2]):
            raise self._error("an edge needs two vertices")
        elif words[2:] and not _NO_WEIGHT.fullmatch(words[2]):
            values["weight"] = words[2]
        for head in heads:
            self.network.add_edge(tail, self._node(head), values, _ONE_WAY[section], self.line)

    def _matrix_row(self, words: list[str]) -> None:
        """Add one line of matrix cells. A long row may go on over several lines."""
        width = self.nodes - self.first_kind
        for cell, word in enumerate(words, self.cells or 0):
            if word != "0":
                if not NUMBER.fullmatch(word):
                    raise self._error(f"{quoted(word)} is not a number")
                if float(word.replace(",", ".")):
                    row, column = divmod(cell, max(width, 1))
                    ends = row + 1, self.first_kind + column + 1
                    self.matrix.append((*ends, {"weight": word}, self.line))
        self.cells = (self.cells or 0) + len(words)

    def _close_matrix(self) -> None:
        if self.cells is None:
            return
        expected = (self.first_kind or self.nodes) * (self.nodes - self.first_kind)
        if self.cells != expected:
            raise self._error(f"the matrix has {counted(self.cells, 'cell')}, not {expected:,}")
        weights = {(tail, head): values for tail, head, values, _ in self.matrix}
        mirrored = all(weights.get((h, t)) == values for (t, h), values in weights.items())
        for tail, head, values, line in self.matrix:
            if not (mirrored and tail > head):
                self.network.add_edge(tail, head, values, not (mirrored or self.first_kind), line)
        self.matrix, self.cells = [], None

    def _node(self, word: str) -> int:
        if word.isascii() and word.isdigit() and len(word) < 20 and 1 <= int(word) <= self.nodes:
            return int(word)
        raise self._error(f"{quoted(word)} is none of the vertices 1 to {self.nodes:,}")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.file.at(self.line)}: {problem}. Fix the file.")
