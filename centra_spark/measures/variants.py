"""Which pair, which search and what is kept: the three choices that make a path measure.

They travel by name with the arrays, so an executor loads and compiles only those of its run.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from types import ModuleType

import numpy as np

from centra_spark.graph.csr import Arrays, Graph
from centra_spark.kernels.randomness import stream_key
from centra_spark.measures.base import Measure, Output
from centra_spark.measures.question import Question
from centra_spark.paths.components import component_labels
from centra_spark.paths.inner import inner_arrays
from centra_spark.paths.landmarks import landmark_arrays
from centra_spark.paths.layout import lay_out
from centra_spark.paths.lengths import comparable
from centra_spark.paths.network import graph_arrays

_ROOMS = {"pairs": "measures.pairs", "search": "paths", "keep": "measures.keep"}

_LEAST_SAVING = 3e9  # nanoseconds that must be at stake, to pay for compiling another search
_LANDMARK_NANOSECONDS = 3000  # for each arc, with lengths
_LEAST_INNER_SAVING, _INNER_NANOSECONDS = 5e8, 200  # in all, and for each arc
_MOST_NEIGHBOURS = 8
_SHARE_FOR_BUILDING = 0.5  # of the time that is at stake
_PILOT = 24

NewSampler = Callable[[Arrays, int], Measure]


def variant(arrays: Arrays, choice: str) -> ModuleType:
    return import_module(f"centra_spark.{_ROOMS[choice]}.{arrays[choice][0]}")


def _named(**choices: str) -> Arrays:
    return {choice: np.array([name]) for choice, name in choices.items()}


def _pairs_for(question: Question) -> str:
    if question.trips is not None:
        return "demand"
    return "nearby" if question.radius else "uniform" if question.weights is None else "weighted"


def _plain_search_for(graph: Graph) -> str:
    if graph.contacts is not None:
        return "temporal"
    return "dijkstra" if graph.weighted else "bfs" if graph.probabilities is None else "world_bfs"


def choose_variants(question: Question, new_sampler: NewSampler) -> Arrays:
    """All that a path sampler needs."""
    laid_out, arrays = lay_out(question.graph, question.edges)
    graph, tie = comparable(laid_out)
    search, keep = _plain_search_for(graph), "edges" if question.edges else "nodes"
    arrays |= graph_arrays(graph) | _named(pairs=_pairs_for(question), search=search, keep=keep)
    arrays |= variant(arrays, "pairs").prepare(question, laid_out) | {
        "components": component_labels(graph),
        "tie": np.array([tie]),
        "endpoints": np.array([question.endpoints]),
    }
    if prepare := getattr(variant(arrays, "search"), "prepare", None):
        arrays |= prepare(graph, arrays)
    if graph.probabilities is not None or graph.contacts is not None:
        return arrays
    indexed = _with_index(question, graph, _Pilot(question, arrays, new_sampler))
    if indexed["search"][0] == "dijkstra":
        return indexed
    return {name: array for name, array in indexed.items() if not name.startswith("sorted_")}


class _Pilot:
    """A few samples, which tell by counts of work what a search costs."""

    def __init__(self, question: Question, arrays: Arrays, new_sampler: NewSampler) -> None:
        self._question, self.arrays, self._new_sampler = question, arrays, new_sampler

    def paths(self, size: int) -> Output:
        """Inner nodes between uniform pairs, whatever is asked."""
        plain = _named(pairs="uniform", keep="nodes") | {"endpoints": np.array([False])}
        sampler = self._new_sampler(self.arrays | plain, len(self.arrays["out_offsets"]))
        return sampler.draw(stream_key(0, "landmarks"), range(size))

    def cost(self, index: Arrays) -> float:
        """Of all the run's samples, in nanoseconds."""
        sampler = self._new_sampler(self.arrays | index, self._question.item_count)
        sampler.draw(stream_key(0, "pilot"), range(_PILOT))
        return (
            int(sampler.scanned[0]) * sampler.nanoseconds * self._question.effort.samples / _PILOT
        )


def _with_index(question: Question, graph: Graph, pilot: _Pilot) -> Arrays:
    """Add the indexes that pay. Within a radius, drawing the pair costs most."""
    arrays, arcs, is_like_roads = pilot.arrays, len(graph.outgoing.targets), _is_like_roads(graph)
    dearest = question.effort.samples * arcs * variant(arrays, "search").NANOSECONDS
    plain = 0.0 if question.radius or dearest < _LEAST_SAVING else pilot.cost({})
    allowed = _SHARE_FOR_BUILDING * min(plain, question.effort.seconds * 1e9)
    if plain >= _LEAST_SAVING and is_like_roads:
        from centra_spark.paths.hierarchy.build import hierarchy_of  # Few runs need its kernels.

        with question.progress.phase("hierarchy"):
            built = hierarchy_of(graph, float(arrays["tie"][0]), allowed, question.progress)
        if built and pilot.cost(built := built | _named(search="hierarchy.query")) < plain:
            return arrays | built
    if not graph.weighted:
        if allowed >= max(_LEAST_INNER_SAVING, _INNER_NANOSECONDS * arcs):
            arrays = arrays | inner_arrays(graph)
        # Among hubs with one-way links, asking the landmarks costs more than it saves.
        is_steered = is_like_roads or not graph.directed
        return arrays | (landmark_arrays(graph, pilot.paths) if is_steered else {})
    if plain >= max(_LEAST_SAVING, _LANDMARK_NANOSECONDS * arcs):
        built = landmark_arrays(graph, pilot.paths)
        if built and pilot.cost(built := built | _named(search="astar")) < plain:
            return arrays | built
    return arrays


def _is_like_roads(graph: Graph) -> bool:
    """Whether the node at the end of an arc has few neighbours. On roads it has three."""
    degrees = np.diff(graph.outgoing.offsets).astype(float)
    return degrees @ np.diff(graph.incoming.offsets) <= _MOST_NEIGHBOURS * degrees.sum()
