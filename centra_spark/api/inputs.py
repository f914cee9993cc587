"""Reading and checking a run's graph and tables, and turning them into a question in numbers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from centra_spark.api.warming import compile_sampler
from centra_spark.errors import InputError
from centra_spark.graph.csr import Graph
from centra_spark.host.progress import Progress
from centra_spark.items.nodes import Nodes
from centra_spark.measures import description_of
from centra_spark.measures.question import Choices, Effort, Question, Trips
from centra_spark.read.graph import read_graph
from centra_spark.read.lake import in_the_lake
from centra_spark.read.options import VALUES
from centra_spark.runners.platform import Platform
from centra_spark.settings import Counting, Sampling
from centra_spark.words import counted

# `solve` loads numba, so it waits until the input is known to be good. Most runs read no table.
if TYPE_CHECKING:
    from centra_spark.read.side_tables.nodes import NodeTable
    from centra_spark.read.side_tables.trip_rows import Demand
    from centra_spark.read.side_tables.zones import Zoning
    from centra_spark.solve.problem import Problem, Work

_WIDEST_WEIGHTS = 1e100


def _values_among(options: dict[str, Any]) -> list[str]:
    return [name for name in VALUES if name != "cost" and options.get(name) is not None]


def _listed(ids: Any, option: str) -> Any:
    if not (isinstance(ids, str) and ids.startswith("@")):
        return ids
    from centra_spark.read.side_tables.id_lists import ids_in_file

    return ids_in_file(ids[1:], option)


def _check_lists_exist(settings: Sampling) -> None:
    """Refuse a mistyped @FILE of nodes before the graph is read."""
    names = "origins destinations" + " given candidates nodes" * settings.kind.are_nodes
    for name in names.split():
        ids = getattr(settings, name, None)
        if isinstance(ids, str) and not os.path.exists(os.path.expanduser(ids[1:])):
            _listed(ids, f"--{name}")


class Inputs:
    """The input of `maximize` or `score`, and the keys of their answers that describe it."""

    def __init__(
        self,
        source: Any,
        reading: dict[str, Any],
        settings: Sampling,
        platform: Platform,
        progress: Progress,
    ) -> None:
        self._settings, self._platform, self._progress = settings, platform, progress
        _check_lists_exist(settings)
        if settings.kind.costs_are_on_edges:
            reading = reading | {"cost": settings.cost}
        with progress.phase("read"):
            self.graph = self._read(source, reading)
            zoning = self._read_zones()
            self.graph = graph = self._with_centroids(zoning)
            self.items = settings.kind(graph, self)
            if not self.items.count:
                raise InputError(
                    f"--choose {settings.choose}: the graph has only loops, which no path takes."
                )
            self.given = self.numbers(settings.given, "--given")
            self._ends = {
                name: Nodes(graph).numbers(_listed(ids, f"--{name}"), f"--{name}", required=True)
                for name in ("origins", "destinations")
                if (ids := getattr(settings, name)) is not None
            }
            self._demand = None if settings.demand is None else self._read_demand(zoning)
            if self._node_source is not None:
                progress.say(self.node_table.description)
        self._guesses = self._gather_guesses(zoning)
        trips = Trips(*self._demand[:4]) if self._demand else None
        weights = None if trips else self._weights()
        self.question = Question(
            graph, settings.kappa, trips, weights, settings.radius, settings.endpoints,
            self.items, Effort(*settings.effort()), progress,
        )  # fmt: skip

    def _read(self, source: Any, reading: dict[str, Any]) -> Graph:
        self._settings.check_question(_values_among(reading))
        typed, source = source, self._opened(source)
        spark = self.session_for(source)
        if isinstance(source, str | os.PathLike) and self._platform.has_idle_executors:
            self._compile_on_executors(_values_among(reading))
        graph = read_graph(source, spark=spark, **reading)
        if source is not typed and isinstance(typed, str | os.PathLike):
            graph = replace(graph, settings=graph.settings | {"source": os.fsdecode(typed)})
        self._check(graph)
        self._progress.say(graph.description)
        if graph.nodes < 2:
            raise InputError("The graph has only one node, and so no path, walk or triangle.")
        return graph

    def _check(self, graph: Graph) -> None:
        values = _values_among(graph.settings) or ["weight"] * graph.weighted
        self._settings.check_graph(values, len(graph.zones) > 0)

    def session_for(self, source: Any) -> Any:
        return self._platform.session_for(source)

    def _opened(self, source: Any, where: str | None = None, is_trips: bool = False) -> Any:
        platform = self._platform
        return in_the_lake(source, platform.session if platform.is_spark else None, where, is_trips)

    def numbers(self, ids: Any, option: str, required: bool = False) -> np.ndarray:
        """The distinct numbers of the items that an option names."""
        if len(self.items.id_columns) == 1:
            required |= option == "--nodes" and isinstance(ids, str)
            ids = _listed(ids, option)
        return self.items.numbers(ids, option, required)

    def _compile_on_executors(self, values: list[str]) -> None:
        """Have idle executors compile a plain question's sampler while the driver reads."""
        settings = self._settings
        asked = {*settings.question_options(), *values}
        if settings.engine == "numba" and asked <= {"weight", "strength", "kappa", "endpoints"}:
            self._platform.on_idle_executors(compile_sampler, settings.measure, bool(values))

    def _read_zones(self) -> Zoning | None:
        """The zones and centroids of the node table, and of --zones, which replaces its zones."""
        settings, zoning = self._settings, None
        if settings.node_id is not None and self._node_source is None and settings.zones is None:
            raise InputError("--node-id has no meaning without --node-table or --zones.")
        if self.has_table:
            from centra_spark.read.side_tables.zones import zoning_of

            zoning = zoning_of(
                self.node_table, settings.demand is not None and settings.zones is None
            )
        if settings.zones is None or (isinstance(settings.zones, str) and settings.zones == "none"):
            return zoning
        from centra_spark.read.side_tables.zones import read_zones

        centroids = zoning.centroids if zoning else self.graph.zones[:0]
        node_id = settings.node_id if self._node_source is None else None
        source = self._opened(settings.zones)
        return read_zones(source, self.graph, centroids, node_id, self.session_for(source))

    def _with_centroids(self, zoning: Zoning | None) -> Graph:
        """The graph with no through traffic at the centroids. Its indexes no longer hold then."""
        graph = self.graph
        if zoning is None or np.isin(zoning.centroids, graph.zones).all():
            return graph
        graph = replace(graph, zones=np.union1d(graph.zones, zoning.centroids), indexes={})
        self._check(graph)
        self._progress.say(f"{counted(len(zoning.centroids), 'centroid')} with no through traffic.")
        return graph

    def _read_demand(self, zoning: Zoning | None) -> Demand:
        from centra_spark.read.side_tables.common import name_of
        from centra_spark.read.side_tables.demand import read_demand
        from centra_spark.read.side_tables.places import Places
        from centra_spark.read.side_tables.trip_columns import TripOptions

        settings, zones, weights = self._settings, zoning.zones if zoning else None, None
        if settings.node_weight is not None and zones is not None:
            spread = np.isin(np.arange(self.graph.nodes), zones.nodes[np.isnan(zones.weights)])
            weights = (
                self.node_table.numbers(settings.node_weight, "--node-weight", spread)
                if spread.any()
                else None
            )
        asked = TripOptions(*(getattr(settings, name) for name in TripOptions._fields))
        places = Places(self.graph, zones, settings.zones is not None)
        source = self._opened(settings.demand, settings.trips_where, is_trips=True)
        spark, name = self.session_for(source), name_of(settings.demand)
        demand = read_demand(source, self.graph, spark, asked, places, weights, name)
        if settings.node_weight is not None and (weights is None or not demand.by_zones):
            raise InputError(
                "--node-weight does not combine with --demand, unless a zone's trips are spread "
                "over its nodes. Leave out one of them."
            )
        self._progress.say(demand.description)
        return demand

    def _gather_guesses(self, zoning: Zoning | None) -> list[dict[str, str]]:
        accepted = description_of(self._settings.measure).accepts.split()
        takes_lengths = "weight" in accepted and self._settings.engine != "numpy"
        return [
            *(
                dict(one)
                for one in self.graph.guesses
                if takes_lengths or one["option"] != "--weight"
            ),
            *(self.node_table.guesses if self.has_table else ()),
            *(zoning.guesses if zoning else ()),
            *(self._demand.guesses if self._demand else ()),
        ]

    @property
    def _node_source(self) -> Any:
        source = self._settings.node_table
        return self.graph.node_file if source is None else source

    @property
    def _zones_name(self) -> str | None:
        """Where the trips' zones came from, if they named any."""
        if not (self._demand and self._demand.by_zones):
            return None
        from centra_spark.read.side_tables.common import name_of

        source = self._settings.zones
        return (self.node_table.name or "node attributes") if source is None else name_of(source)

    @cached_property
    def node_table(self) -> NodeTable:
        from centra_spark.read.side_tables.common import name_of
        from centra_spark.read.side_tables.nodes import read_node_table

        if self._node_source is None:
            return read_node_table(None, self.graph)
        source, name = self._opened(self._node_source), name_of(self._node_source)
        spark = self.session_for(source)
        return read_node_table(source, self.graph, spark, self._settings.node_id, name)

    @property
    def has_table(self) -> bool:
        return self._node_source is not None or self.graph.attributes is not None

    def _weights(self) -> tuple[np.ndarray, np.ndarray] | None:
        column, nodes = self._settings.node_weight, np.arange(self.graph.nodes)
        if column is None and not self._ends:
            return None
        masks = [
            np.isin(nodes, self._ends.get(name, nodes)) for name in ("origins", "destinations")
        ]
        values = (
            1.0
            if column is None
            else self.node_table.numbers(column, "--node-weight", masks[0] | masks[1])
        )
        origins, destinations = (np.where(mask, values, 0.0) for mask in masks)
        both = np.maximum(origins, destinations)
        least = 2 if description_of(self._settings.measure).joins_pairs else 1
        if not (origins.any() and destinations.any()) or np.count_nonzero(both) < least:
            named = [f"--{name}" for name in self._ends] + ["--node-weight"] * (column is not None)
            raise InputError(
                f"With {' and '.join(named)}, no trip is left between two different nodes."
            )
        if both.max() / _WIDEST_WEIGHTS > both.min(where=both > 0, initial=np.inf):
            raise InputError(
                f"--node-weight: weights over {_WIDEST_WEIGHTS:g} times apart cannot be "
                "multiplied. Set the least to 0."
            )
        return origins, destinations

    def costs(self, needed: np.ndarray) -> np.ndarray | None:
        """Each item's cost, or None without --cost. It is positive wherever it is `needed`."""
        column = self._settings.cost
        return None if column is None else self.items.costs(column, needed)

    @contextmanager
    def work(self, choices: Choices) -> Iterator[Work]:
        with self._progress.phase("prepare"):
            from centra_spark.measures.batches import require_numba
            from centra_spark.solve.problem import Problem, Work

            if self._settings.engine == "numba":
                require_numba("this machine")
            if self._settings.counting is Counting.NEVER:
                problem = Problem(self.question, self._settings, choices)
            else:
                from centra_spark.solve.planning import prepared

                problem = prepared(self.question, self._settings, choices)
        with self._progress.phase("start"):
            runner = self._platform.runner(problem.arrays)
        try:
            yield Work(problem, runner, self._progress)
        finally:
            runner.close()

    def entries(self, problem: Problem, group: np.ndarray, **settings: Any) -> dict[str, Any]:
        """The keys that a result and a score share. `settings` replace those that were passed."""
        costs, has_columns, items = problem.choices.costs, self.has_table, self.items
        has_links = self.graph.links is not None
        # A Graph is read once for many questions, so it may have costs that this one does not use.
        column = self.graph.settings.get("cost")
        if column and items.costs_are_on_edges and costs is None:
            settings["unused_cost"] = column
            costs = items.costs(column, np.zeros(items.count, bool))
            costs = costs if (costs[group] >= 0).all() else None
        recorded = {
            **vars(self._settings),
            "given": self.items.names(self.given),
            **{name: self.graph.ids_of(numbers) for name, numbers in self._ends.items()},
            "demand": self._demand.name if self._demand else None,
            "zones": self._zones_name,
            "node_table": self.node_table.name if has_columns else None,
        }
        reading = {name: value for name, value in self.graph.settings.items() if name != "cost"}
        return {
            "nodes": [],
            items.key(): items.names(group),
            "costs": None if costs is None else costs[group].tolist(),
            "columns": ((has_columns or has_links) and items.columns(group)) or None,
            "demand": self._demand and self._trips(self._demand, problem),
            "guesses": self._guesses or None,
            "graph": self.graph.summary(),
            "settings": recorded | settings | reading,
        }

    @staticmethod
    def _trips(demand: Demand, problem: Problem) -> dict[str, Any]:
        from centra_spark.solve.traffic import volume_without_path

        return {
            "trips": float(demand.volumes.sum()),
            "pairs": len(demand.volumes),
            "same_ends": demand.same_ends,
            "no_path": volume_without_path(problem),
            **({"unmatched": demand.unmatched} if demand.unmatched else {}),
        }
