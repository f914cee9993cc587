"""The labelled lines below the group: the figures behind the answer, and the question asked."""

import math
from collections.abc import Sequence

from centra_spark.bounds.deviation import GREEDY
from centra_spark.output import display
from centra_spark.output.display import percent
from centra_spark.output.summary import (
    Asked,
    GraphFacts,
    RouteFacts,
    Snapped,
    Summary,
    TripFacts,
    VcBound,
)
from centra_spark.output.wording import distances, parts
from centra_spark.words import counted

Fact = tuple[str, str]
OF_THE_METHOD = ("Samples", "Stopped", "Method", "VC bound", "Time")  # The report folds these away.


def goal(result: Summary) -> float | None:
    """The share of the optimum that the run sampled towards, if it had one."""
    settings = result.settings
    if settings.target is not None:
        return float(settings.target)
    if settings.samples or settings.cover or settings.epsilon is None:
        return None
    return GREEDY - float(settings.epsilon)


def why_it_stopped(result: Summary) -> str:
    settings, ratio = result.settings, goal(result)
    target, share = display.asked(settings.target or 0), display.asked(settings.cover or 0)
    method = display.printable(settings.method)
    asks = ""
    if method != "centra-vc" and ratio is not None:
        asks = f", which asks for {display.at_least(ratio)} of the optimum"
    if (result.exact or result.measure.is_by_distance) and result.stopped_by in (
        "certificate",
        "exact",
    ):
        is_optimal = result.certified_ratio == 1
        return (
            "the group was proved optimal"
            if is_optimal
            else "a default search ends here; --exact goes on"
        )
    return {
        "rule": f"the {method} rule was met{asks}",
        "certificate": f"the certificate was ahead of the {method} rule{asks}",
        "target": f"the target, {target} of the optimum, was proved",
        "cover": f"the share asked for, {share}, was proved",
        "samples": "the sample had the size that was asked for",
        "exact": "every gain was computed exactly",
        "nothing-to-cover": "there is nothing to cover",
        "limit": "a limit on samples, time or memory was reached",
        "gap": f"the certificate levelled off below the target, {target} of the optimum",
        "short": f"the share asked for, {share}, was not reached",
    }[str(result.stopped_by)]


def baseline_name(result: Summary, name: str) -> str:
    return result.kind.degree_words if name == "degree" else "highest individual centrality"


def baselines(result: Summary) -> list[tuple[str, float]]:
    """What each simpler choice covers, with the number of members that it took."""
    noun, rows = parts.eligible(result), []
    within = ", within the budget" if result.settings.budget else ""
    for name in ("degree", "individual"):
        if name in result.baselines and (gains := result.baselines[name].gains):
            chosen, words = counted(len(gains), noun), baseline_name(result, name)
            if len(gains) == 1:
                chosen, words = noun, words.replace("their", "its")
            rows.append((f"{chosen} of {words}{within}", math.fsum(gains)))
    return rows


def facts(result: Summary) -> list[Fact]:
    """The figures behind the answer, each with a label."""
    settings, rows = result.settings, [("Centrality", _centrality(result))]
    if result.stopped_by != "nothing-to-cover":
        rows += _certified(result)
    if 0 < len(result.members) < (settings.k or 0):
        rows.append(("Group", _short_group(result)))
    if settings.budget:
        budget = display.amount(settings.budget)
        rows.append(("Cost", f"{parts.spent(result)} of a budget of {budget}"))
    rows += [("Samples", _samples(result)), ("Stopped", why_it_stopped(result))]
    if settings.paper:
        rows.append(("Method", "the paper's algorithm alone, with greedy's own group"))
    if result.vc:
        rows.append(("VC bound", _vc_bound(result.vc)))
    rows += _question(result)
    if "total" in result.seconds:
        rows.append(("Time", display.duration(result.seconds["total"])))
    return rows


def score_facts(score: Summary) -> list[Fact]:
    if score.mean_distance is not None:
        share, use = _centrality(score), " for the certificate"
    elif parts.is_exact(score):
        share, use = f"{percent(score.centrality, 4)}, exact", " for the certificate"
    else:
        share, use = _estimate(score.centrality, score.interval or (), score.settings.delta), ""
    samples = [("Samples", f"{score.samples:,}{use}")] if score.samples else []
    return [("Centrality", share), *_certified(score), *samples, *_question(score)]


def _certified(answer: Summary) -> list[Fact]:
    if not answer.certified_ratio:
        return []
    ratio, level = display.at_least(answer.certified_ratio), parts.level(answer)
    if answer.settings.cover is not None:  # A smaller group may do.
        rivals = f"the best {counted(len(answer.members), parts.eligible(answer))}"
        return [("Certified", f"at least {ratio} of {rivals} ({level})")] if answer.members else []
    if answer.certified_ratio == 1 and level == "proved":
        return [("Certified", "optimal (proved)")]
    return [("Certified", f"at least {ratio} of the optimum ({level})")]


def _short_group(result: Summary) -> str:
    size = (
        f"{len(result.members):,} of the {result.settings.k:,} {result.kind.report_noun}s asked for"
    )
    is_unproved = (result.exact or result.measure.is_by_distance) and result.certified_ratio != 1
    if is_unproved or parts.finished_no_round(result) or result.changes is not None:
        return size
    return f"{size}; no other {parts.adds_anything(result)}"


def _centrality(result: Summary) -> str:
    if result.mean_distance == 0:
        return "infinite, since the mean distance is 0"
    if result.mean_distance is not None:
        return f"{result.centrality:.6g}, the inverse of {result.mean_distance:,.10g}, exact"
    if parts.is_exact(result):
        return f"{_precisely(result.centrality)}, exact"
    if result.interval is None:
        return f"{_precisely(result.centrality)} on the sample that chose the group"
    return _estimate(result.centrality, result.interval, result.settings.delta)


def _precisely(share: float) -> str:
    return percent(share, display.decimals_for(share, least=2))


def _estimate(share: float, interval: Sequence[float], delta: float) -> str:
    return f"{_precisely(share)}, within {display.interval(interval)} ({display.confidence(delta)})"


def _samples(result: Summary) -> str:
    if result.measure.is_by_distance and result.rounds and result.rounds[-1].delta:
        return f"{result.samples:,} in the last of {counted(len(result.rounds), 'round')}"
    if result.exact and result.samples > 1:
        return "none needed: everything was counted"
    if result.exact or result.measure.is_by_distance:
        return "none"
    found = []
    if result.samples:
        rounds = f", in {counted(len(result.rounds), 'round')}" if result.rounds else ""
        found.append(f"{result.samples:,} to choose the group{rounds}")
    if result.holdout:
        found.append(f"{result.holdout:,} held out{' to test it' if result.members else ''}")
    return "; ".join(found) or "none"


def _vc_bound(vc: VcBound) -> str:
    dimension = f"dimension at most {math.ceil(vc.dimension):,}"
    if vc.samples is None:
        return dimension
    return f"{dimension}, which implies {counted(math.ceil(vc.samples), 'sample')}"


def _question(answer: Summary) -> list[Fact]:
    """What was asked: on which graph, and under which constraints."""
    settings, rows = answer.settings, []
    if settings.given:
        names = parts.listed(answer, settings.given, 10)
        alone = f"covering {_precisely(min(answer.given_centrality, 1))}"
        if answer.measure.is_by_distance:
            alone = f"which alone give {distances.figure(answer, answer.given_centrality)}"
            alone = alone if answer.given_centrality else "which alone leave nodes out of reach"
        rows.append(("Given", f"{names}, {alone}"))
    if settings.candidates is not None:
        size = counted(len(settings.candidates), answer.kind.report_noun)
        rows.append(("Candidates", size + _where(settings.candidates_where)))
    for label, ends in (("Origins", settings.origins), ("Destinations", settings.destinations)):
        if ends is not None:
            rows.append((label, display.listed(ends, 10)))
    if answer.demand:
        rows.append(("Trips", _demand(answer.demand, settings)))
    elif answer.routes:
        rows.append(("Routes", _routes(answer.routes, answer)))
    elif answer.measure.joins_pairs:
        rows.append(("Shares", f"are of {_pairs(answer)}"))
    rows += [("Snapped", _snapped(one, answer)) for one in settings.snapped or []]
    return [*rows, ("Graph", _graph(answer)), *_connection(answer.graph)]


def _where(condition: str | None) -> str:
    return f", where {display.printable(condition)}" if condition else ""


def _snapped(one: Snapped, answer: Summary) -> str:
    most = answer.settings.snap
    text = f"{display.printable(one.table)}: {counted(one.points, 'point')}"
    if one.largest_metres == 0:
        text += ", none of which had to move" if not one.too_far else ""
    elif one.median_metres is not None and one.largest_metres is not None:
        text += f", moved {one.median_metres:,.0f} m at the median"
        text += f" and {one.largest_metres:,.0f} m at most"
    if one.too_far:
        far = f"over {display.amount(most)} m" if most else "too far"
        # Beside trips, places only spread each zone's trips, and are no part of the whole.
        in_the_whole = ("trips", "zones") if answer.demand else ("places",)
        is_summed = answer.mean_distance is None or answer.settings.radius is not None
        fate = "never covered" if one.table in in_the_whole and is_summed else "left out"
        text += f"; {one.too_far:,} {far} from the network, and {fate}"
    return text


def _connection(graph: GraphFacts) -> list[Fact]:
    outside, apart = graph.outside_largest_component, graph.pairs_without_path
    if outside is None:
        return []
    if not outside:
        return [("Connected", "every node has a path to every other")]
    text = f"{percent(outside)} of the nodes lie outside the largest component"
    if apart is not None:
        text += f"; {percent(apart)} of ordered pairs have no path"
    return [("Connected", text)]


def _demand(demand: TripFacts, settings: Asked) -> str:
    total, lost, same = demand.trips, demand.no_path, demand.same_ends
    clauses = [f"{parts.trips(total, total)} between {counted(int(demand.pairs), 'pair')}"]
    clauses[0] += _where(settings.trips_where)
    if lost is not None:
        every = "all can have a path" if settings.probability else "all have a path"
        clauses.append(f"{parts.trips(lost, lost)} with no path" if lost else every)
    if same:
        clauses.append(f"left out: {parts.trips(same, same)} from a node to itself")
    return "; ".join(clauses)


def _routes(routes: RouteFacts, answer: Summary) -> str:
    text = f"{routes.count:,}, with {counted(routes.stops, 'stop')} in all"
    text += _where(answer.settings.trips_where)
    if routes.drawn and answer.stopped_by:
        text += f"; the bounds and the map rest on {routes.drawn:,} draws, and the shares on all"
    return text + ("; the graph has every step" if routes.missing_steps == 0 else "")


def _pairs(answer: Summary) -> str:
    settings = answer.settings
    column = display.printable(settings.node_weight) if settings.node_weight else None
    if settings.radius is not None:
        rate = f"in proportion to its {column}" if column else "equally many"
        return f"local trips: each origin sends {rate}, to others within {parts.radius(answer)}"
    chosen = settings.origins is not None or settings.destinations is not None
    pairs = "pairs of an origin and a destination" if chosen else "ordered pairs of nodes"
    by = f", each counted by {column} times {column}" if column else ""
    return f"all {pairs}{by}, even those with no path"


def _graph(answer: Summary) -> str:
    graph, settings = answer.graph, answer.settings
    clauses = [
        counted(graph.nodes, "node"),
        counted(graph.edges, "contact" if settings.time else "edge"),
        "directed" if graph.directed else "undirected",
    ]
    routes = answer.routes
    if routes and routes.drawn and routes.missing_stops is None and answer.kind.are_nodes:
        clauses[1] += " in the draws"
    if graph.weighted and not (settings.weight or settings.strength):
        clauses.append("weighted")
    for column, words in (
        (settings.weight, "weighted by "),
        (settings.strength, "lengths 1/"),
        (settings.time, "times from "),
        (
            settings.probability,
            "probability " if "." in str(settings.probability)[:2] else "probabilities from ",
        ),
    ):
        if column:
            clauses.append(words + display.printable(column))
    return ", ".join(clauses)


def definition(answer: Summary) -> str:
    """What exactly is counted."""
    measure, paths = display.printable(answer.settings.measure), answer.measure.definition
    if not answer.measure.joins_pairs:
        return f"{measure}, over {paths}" if paths else measure
    ends = "a path's ends count" if answer.settings.endpoints else "a path's ends do not count"
    ends = answer.kind.on_a_path or ends
    one, many = ("trip", "trips") if answer.demand else ("ordered pair of nodes", "pairs")
    return f"{measure}, over {paths} each {one}; {ends}, and {many} with no path stay uncovered"
