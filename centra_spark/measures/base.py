"""What every measure provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from centra_spark.graph.csr import Arrays
from centra_spark.measures.question import Question

# What each node may do: be chosen, be passed over, or cover its hyper-edges already.
CANDIDATE, BARRED, GIVEN = 0, 1, 2


class Output(NamedTuple):
    """Where a kernel puts hyper-edges: the size of each, and their nodes end to end."""

    sizes: np.ndarray
    items: np.ndarray


class Measure(ABC):
    """A distribution over sets of items: nodes, or edges.

    The static methods run on the driver. An instance is one thread's sampler: it holds that
    thread's working memory, which a sample leaves as clean as it found it.
    """

    nanoseconds = 5  # about what an edge scanned costs

    def __init__(self, arrays: Arrays, item_count: int) -> None:
        self.room = item_count  # that one hyper-edge may need
        self.scanned = np.zeros(1, np.int64)  # edges looked at so far

    @staticmethod
    @abstractmethod
    def prepare(question: Question) -> Arrays:
        """All that a sampler needs."""

    @staticmethod
    @abstractmethod
    def has_nothing_to_cover(question: Question, arrays: Arrays, roles: np.ndarray) -> bool:
        """Whether the graph's structure proves that no candidate can add anything."""

    @staticmethod
    @abstractmethod
    def size_bound(question: Question) -> int:
        """b: no hyper-edge of the measure has more items."""

    @staticmethod
    def count_first_hits(arrays: Arrays, ranks: np.ndarray, width: int, span: range) -> np.ndarray:
        """For each r < width, the weight of the hyper-edges whose lowest rank is r, exactly.

        Every hyper-edge belongs to one node, and only those of the nodes in `span` count.
        Only a measure that can be counted has this method and the next.
        """
        raise NotImplementedError

    @staticmethod
    def exact_total(arrays: Arrays) -> float:
        """The weight of all hyper-edges, in the units of `count_first_hits`."""
        raise NotImplementedError

    @abstractmethod
    def draw(self, key: np.uint64, span: range) -> Output:
        """The hyper-edges with these sample numbers, empty ones included."""


class CompiledMeasure(Measure):
    """A measure whose kernel writes into buffers, since it cannot allocate."""

    @abstractmethod
    def fill(self, key: np.uint64, first: int, output: Output) -> int:
        """Draw samples from number `first` on, and return how many.

        Stops when `output.sizes` is full, or `output.nodes` might not hold one more.
        """

    def draw(self, key: np.uint64, span: range) -> Output:
        sizes = np.zeros(len(span), np.int64)
        room = np.empty(self.room + min(32 * len(span), 1 << 22), np.uint32)
        parts: list[np.ndarray] = []
        done = 0
        while done < len(span) or not parts:
            drawn = self.fill(key, span.start + done, Output(sizes[done:], room))
            parts.append(room[: sizes[done : done + drawn].sum()].copy())
            done += drawn
        return Output(sizes, parts[0] if len(parts) == 1 else np.concatenate(parts))
