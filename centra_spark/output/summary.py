"""A result or a score as typed values, from which its text, tables and report are made.

The same types say what a stored result may hold: msgspec checks one against them as it is loaded.
Keys that they do not name are left alone.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct

from centra_spark.items import kind_of_item
from centra_spark.measures import MEASURES, description_of
from centra_spark.measures.descriptions import Description
from centra_spark.output.record import GUARANTEED, Answer, choice_of

if TYPE_CHECKING:
    from centra_spark.items.base import Items

SLACK = 1e-6  # for sums of floats

Share = Annotated[float, Meta(ge=0, le=1 + SLACK)]
Ratio = Annotated[float, Meta(ge=0, le=1)]
Chance = Annotated[float, Meta(gt=0, lt=1)]
Number = Annotated[float, Meta(ge=-1e308, le=1e308)]
Amount = Annotated[float, Meta(ge=0, le=sys.float_info.max)]
Positive = Annotated[float, Meta(gt=0, le=sys.float_info.max)]
Count = Annotated[int, Meta(ge=0)]
Id = int | str
Members = list[Id | list[Id]]
Places = list[Annotated[list[tuple[Number, Number]], Meta(min_length=1)] | None]


class Snapped(Struct):
    table: str
    points: Count
    too_far: Count
    median_metres: Amount | None = None
    largest_metres: Amount | None = None


class Asked(Struct):
    """The settings that the wording depends on."""

    measure: str
    delta: Chance
    k: Count | None = None
    budget: Positive | None = None
    cover: Chance | None = None
    cost: Id | None = None  # this and the next few name a column
    unused_cost: Id | None = None
    node_weight: Id | None = None
    weight: Id | None = None
    strength: Id | None = None
    time: Id | None = None
    probability: Id | None = None
    node_table: str | None = None
    kappa: Count | None = None
    radius: Amount | None = None
    endpoints: bool = False
    given: Members | None = None
    candidates: Members | None = None
    origins: list[Id] | None = None
    destinations: list[Id] | None = None
    method: str | None = None
    target: Chance | None = None
    epsilon: Chance | None = None
    samples: Count | None = None
    holdout: Count | None = None
    paper: bool = False
    exact: bool = False
    both_ways: bool = False
    title: str | None = None
    trips_where: str | None = None
    candidates_where: str | None = None
    snap: Amount | None = None
    snapped: list[Snapped] | None = None


class GraphFacts(Struct):
    nodes: Count
    edges: Count
    directed: bool
    id_type: Literal["integer", "string"]
    weighted: bool = False
    outside_largest_component: Share | None = None  # of the nodes
    pairs_without_path: Share | None = None
    link_ids: list[str] | None = None  # this and the next name columns
    link_name: str | None = None


class TripFacts(Struct):
    trips: Positive
    pairs: Amount
    same_ends: Amount | None = None
    no_path: Amount | None = None
    unmatched: Amount | None = None


class RouteFacts(Struct):
    count: Count
    stops: Count
    volume: Positive
    volume_column: str | None = None
    drawn: Count | None = None  # where the routes were too many to keep
    steps: Count | None = None  # this and the next two come with a graph
    missing_steps: Count | None = None
    missing_stops: Count | None = None


class Guess(Struct):
    table: str
    guess: str
    option: str


class Baseline(Struct):
    gains: list[Amount]


class Round(Struct):
    samples: Count
    delta: Amount | None = None
    holdout: Count | None = None
    size: Count | None = None
    fewest: Count | None = None
    centrality: Amount | None = None
    eta: Amount | None = None
    ratio: Number | None = None
    certified_ratio: Ratio | None = None


class VcBound(Struct):
    dimension: Amount
    samples: Amount | None = None


class Changes(Struct):
    added: Members
    removed: Members
    gone: Members | None = None


class Alternative(Struct):
    member: Id | list[Id]
    alternative: Id | list[Id] | None
    loss: Number


class Shade(Struct):
    up_to: Amount
    step: Positive
    lines: Annotated[str, Meta(pattern=r"\A[m0-9 -]*\Z")]


class Map(Struct):
    size: tuple[Count, Count]
    unplaced: Count
    members: Places
    shades: list[Shade]
    given: Places | None = None
    lonlat: Places | None = None  # of each member's nodes
    shapes: Places | None = None  # and of its whole line
    outlines: Places | None = None  # the same line in the map's units
    given_outlines: Places | None = None
    caught: list[Shade] | None = None  # `shades` are of the traffic that is missed
    samples: Count | None = None  # behind both; 0 if the traffic was counted
    metres: Positive | None = None  # in one unit
    credit: str | None = None
    streets: list[str | None] | None = None  # of each member
    stand_ins: list[str | None] | None = None  # and of its alternative
    labels: list[tuple[str, Number, Number, Number]] | None = None  # name, x, y and slope
    regions: list[Shade] | None = None  # the lines that the sites of each colour serve
    far: Shade | None = None  # those that are farther than `up_to` from every site
    links: Count | None = None  # the rows of the layer that is stored with the result


class Summary(Struct):
    """A result or a score. docs/output.md explains each field."""

    choose: str
    members: Members
    centrality: Amount  # a share, but for closeness
    given_centrality: Amount
    samples: Count
    graph: GraphFacts
    settings: Asked
    interval: tuple[Amount, Amount] | None = None
    certified_ratio: Ratio | None = None
    costs: list[Amount] | None = None
    demand: TripFacts | None = None
    routes: RouteFacts | None = None
    columns: dict[str, list[Any]] | None = None
    guesses: list[Guess] | None = None
    mean_distance: Amount | None = None
    outside: Share | None = None
    # Only a result has the rest. A score has no `stopped_by`.
    stopped_by: str | None = None
    gains: list[Amount] = []
    served: list[Share] | None = None
    baselines: dict[str, Baseline] = {}
    holdout: Count = 0
    rounds: list[Round] = []
    seconds: dict[str, Number] = {}
    vc: VcBound | None = None
    fewest: Count | None = None
    changes: Changes | None = None
    generation: Count = 0
    map: Map | None = None
    exact: bool | None = None
    alternatives: list[Alternative] | None = None

    @property
    def kind(self) -> type[Items]:
        return kind_of_item(self.choose)

    @property
    def measure(self) -> Description:
        name = self.settings.measure
        return description_of(name) if name in MEASURES else Description({})

    @property
    def traffic(self) -> tuple[str, float] | None:
        """What the shares are of, and how much of it there is, where the user's data say so."""
        if self.routes:
            return "volume" if self.routes.volume_column else "routes", self.routes.volume
        return ("trips", self.demand.trips) if self.demand else None

    @property
    def one_way(self) -> bool:
        """Whether a member that joins two nodes has a direction."""
        return self.graph.directed and not self.settings.both_ways

    @property
    def own_columns(self) -> list[str]:
        """The columns that tell of the members themselves, where others tell of their ends."""
        ends = tuple(f"{name}_" for name in self.kind.id_columns)
        known = [self.graph.link_name, *(self.graph.link_ids or [])]
        names = self.columns or {} if len(ends) > 1 else {}
        return [name for name in names if name in known or not name.startswith(ends)]

    @property
    def guaranteed(self) -> bool:
        return self.stopped_by in GUARANTEED


Typed = TypeVar("Typed", bound=Struct)


def _typed(kind: type[Typed], values: Any, **inner: Any) -> Any:
    """Fill a type from a dict without checking it. `inner` gives the types of nested values."""
    if values is None:
        return None
    if isinstance(values, list):
        return [_typed(kind, one) for one in values]
    known = {name: values[name] for name in kind.__struct_fields__ if name in values}
    return kind(
        **known | {name: _typed(inner[name], known[name]) for name in inner if name in known}
    )


def summarize(answer: Answer) -> Summary:
    """The typed values of a result or a score. Unlike a stored file, it is not checked."""
    values = vars(answer) | {"choose": choice_of(answer), "members": answer.members}
    summary = _typed(
        Summary, values, graph=GraphFacts, settings=Asked, demand=TripFacts, rounds=Round,
        vc=VcBound, changes=Changes, guesses=Guess, alternatives=Alternative, routes=RouteFacts,
    )  # fmt: skip
    summary.baselines = {name: _typed(Baseline, one) for name, one in summary.baselines.items()}
    summary.map = _typed(Map, summary.map, shades=Shade, caught=Shade, regions=Shade, far=Shade)
    summary.settings.snapped = _typed(Snapped, summary.settings.snapped)
    return summary
