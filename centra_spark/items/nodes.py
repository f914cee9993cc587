"""Nodes as the items that are chosen."""

from typing import Any

import numpy as np

from centra_spark.items.base import Items
from centra_spark.read.side_tables import is_axis


class Nodes(Items):
    noun = report_noun = "node"
    steps = "centra_spark.measures.path_items.nodes"
    format = 1
    are_nodes = True

    @classmethod
    def worth_showing(cls, column: str, holds_text: bool) -> bool:
        return not is_axis(column)  # The map shows those.

    @property
    def count(self) -> int:
        return self.graph.nodes

    def names(self, numbers: np.ndarray) -> list[Any]:
        return self.graph.ids_of(numbers)

    def find(self, names: list[Any]) -> np.ndarray:
        return self.graph.find_numbers(names) if names else np.zeros(0, np.int64)

    def ends(self, numbers: np.ndarray) -> np.ndarray:
        return numbers[:, None]

    def on_steps(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        return tails

    def costs(self, column: str, needed: np.ndarray) -> np.ndarray:
        costs = self.sources.node_table.numbers(column, "--cost", needed)
        if len(faults := np.flatnonzero(needed & ~(costs > 0))):
            raise self._without_cost("--cost", faults[:1], column)
        return costs
