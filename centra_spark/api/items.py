"""Between the user's ids and item numbers. Below this, an item may be a node or an edge alike."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from centra_spark.errors import InputError
from centra_spark.graph.csr import Graph
from centra_spark.graph.edges import edge_ends, edge_numbers, find_arcs
from centra_spark.runners.platform import Platform


def _distinct(numbers: np.ndarray) -> np.ndarray:
    return numbers[np.sort(np.unique(numbers, return_index=True)[1])].astype(np.int64)


def session_for(source: Any, platform: Platform) -> Any:
    return platform.session() if platform.is_needed_to_read(source) else None


class Nodes:
    noun = "node"

    def __init__(self, graph: Graph, platform: Platform) -> None:
        self.graph, self.platform = graph, platform

    def numbers(self, ids: Any, option: str, required: bool = False) -> np.ndarray:
        """The distinct numbers of those that the user named, in the order given."""
        numbers = np.zeros(0, np.int64) if ids is None else _distinct(self._read(ids, option))
        if required and not len(numbers):
            raise InputError(f"{option} names no {self.noun}.")
        return numbers

    def _read(self, ids: Any, option: str) -> np.ndarray:
        if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
            raise InputError(f"{option} takes a list of ids, not {ids!r}.")
        ids = ids.to_pylist() if hasattr(ids, "to_pylist") else list(ids)
        return self.graph.numbers_of(ids, option) if ids else np.zeros(0, np.int64)

    def find(self, names: list[Any]) -> np.ndarray:
        """The number of each member of a result, or -1 if it is not in this graph."""
        return self.graph.find_numbers(names) if names else np.zeros(0, np.int64)

    def ends(self, numbers: np.ndarray) -> np.ndarray:
        """The node of each item, or a row with its two nodes."""
        return numbers

    def names(self, numbers: np.ndarray) -> list[Any]:
        return self.graph.ids_of(numbers)

    def entries(self, numbers: np.ndarray) -> dict[str, Any]:
        """The keys of a result that name a group."""
        return {"nodes": self.names(numbers)}


class Edges(Nodes):
    noun = "edge"

    @cached_property
    def _ends(self) -> np.ndarray:
        return edge_ends(self.graph)

    def _between(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        arcs = np.where((tails < 0) | (heads < 0), -1, find_arcs(self.graph, tails, heads))
        return np.append(edge_numbers(self.graph).astype(np.int64), -1)[arcs]

    def _read(self, ids: Any, option: str) -> np.ndarray:
        from centra_spark.read.side_tables.pairs import read_pairs

        source = ids.removeprefix("@") if isinstance(ids, str) else ids
        return self._between(
            *read_pairs(ids, self.graph, option, session_for(source, self.platform))
        )

    def find(self, names: list[Any]) -> np.ndarray:
        return self._between(
            *super().find([end for pair in names for end in pair]).reshape(-1, 2).T
        )

    def ends(self, numbers: np.ndarray) -> np.ndarray:
        return self._ends[numbers]

    def names(self, numbers: np.ndarray) -> list[Any]:
        return [self.graph.ids_of(pair) for pair in self._ends[numbers]]

    def entries(self, numbers: np.ndarray) -> dict[str, Any]:
        return {"nodes": [], "edges": self.names(numbers)}
