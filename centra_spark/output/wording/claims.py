"""The sentences at the top: what the group covers, what is proved, and what to beware of."""

import math

from centra_spark.output import display
from centra_spark.output.display import percent
from centra_spark.output.summary import Summary
from centra_spark.output.wording import distances, parts
from centra_spark.words import counted, quoted

_NOT_REACHED = "The guarantee that was asked for was not reached."
_MOST_CHANGES = 10


def finding(result: Summary) -> str:
    """The first sentence: what the group covers."""
    if result.stopped_by == "nothing-to-cover":
        return _nothing_to_cover(result)
    if result.members or result.measure.is_by_distance:
        return coverage(result)
    if parts.finished_no_round(result):
        return (
            f"The group is empty: the run ended before it could choose a {result.kind.report_noun}."
        )
    if result.stopped_by == "cover" and result.settings.given:
        share = f"{percent(result.given_centrality)} of {parts.covered(result)}"
        return f"The group is empty: {parts.given(result)} {share} already."
    return f"The group is empty: no {parts.adds_anything(result)}."


def coverage(answer: Summary) -> str:
    if answer.measure.is_by_distance:
        return distances.finding(answer)
    size, noun, verb = len(answer.members), answer.kind.report_noun, parts.verb(answer)
    subject = f"This {noun}" if size == 1 else f"These {size:,} {noun}s"
    if answer.costs:
        subject += f", at a cost of {parts.spent(answer)},"
    further = "a further " if answer.settings.given else ""
    sentence = (
        f"{subject} {verb.one if size == 1 else verb.several} "
        f"{further}{percent(answer.centrality)} of {parts.covered(answer)}"
    )
    if asides := parts.asides(answer):
        sentence += f" ({'; '.join(asides)})"
    if further:
        sentence += f", beyond the {percent(answer.given_centrality)} that {parts.given(answer)}"
    return f"{sentence}."


def _nothing_to_cover(result: Summary) -> str:
    settings, reason = result.settings, result.measure.nothing_there
    narrowing = (
        *(settings.given, settings.origins, settings.destinations, settings.node_weight),
        *(settings.radius, settings.endpoints, settings.time, settings.probability, result.demand),
    )
    if reason is None or any(narrowing) or settings.budget or parts.eligible(result) != "node":
        within = " within the budget" if settings.budget else ""
        reason = f"no {parts.eligible(result)}{within} can add anything"
    return f"There is nothing to cover: {reason}."


def guarantee(result: Summary) -> str:
    """The second sentence: what is proved."""
    if result.stopped_by == "nothing-to-cover":
        return "That is proved from the graph's structure."
    if result.settings.cover is not None:
        return _fewest(result)
    if result.certified_ratio is None:
        fitted = result.members and not parts.is_exact(result)
        bias = ", and the estimate tends to run high" if fitted else ""
        return f"No holdout was drawn, so there is no certificate{bias}."
    return certificate(result)


def certificate(answer: Summary) -> str:
    ratio = answer.certified_ratio
    if answer.mean_distance is not None:
        return _nobody(answer, distances.shorter(_rivals(answer), ratio or 0))
    if not ratio and parts.level(answer) == "proved":
        return "The group covers nothing, so it is not compared with others."
    if not ratio:
        sample = "holdout" if answer.stopped_by else "sample"
        return f"The {sample} proves nothing about how much better another group could do."
    margin = "" if ratio >= 1 else f"more than {display.margin_for_better(ratio)} "
    return _nobody(answer, f"{_rivals(answer)} {margin}better")


def _nobody(answer: Summary, claim: str) -> str:
    start = "Added to what is given, no" if answer.settings.given else "No"
    return f"{start} {claim} ({parts.level(answer)})."


def _rivals(answer: Summary) -> str:
    """The groups that the certificate compares with, as in "No 5 nodes do".

    For a result those are all that were allowed, even where its group takes less. For a score they
    are those of its own size, or with --cost, of its own cost.
    """
    settings, noun = answer.settings, parts.eligible(answer)
    budget = settings.budget or (0 if settings.unused_cost else math.fsum(answer.costs or []))
    if budget:
        most = display.amount(budget) if settings.budget else display.rounded(budget, math.floor)
        return f"{noun}s that cost up to {most} in all do"
    candidates = settings.candidates
    everything = getattr(answer.graph, answer.kind.key())
    allowed = everything if candidates is None else len(candidates)
    size = min(settings.k or len(answer.members), allowed)
    return f"single {noun} does" if size == 1 else f"{size:,} {noun}s do"


def _fewest(result: Summary) -> str:
    share, noun = display.asked(result.settings.cover or 0), parts.eligible(result)
    if result.stopped_by == "cover" and not result.members:
        level = parts.level(result)
        return f"That is at least the {share} asked for ({level})."
    if result.exact and result.stopped_by == "short":
        return f"No group can cover {share} (proved)."
    if not result.fewest:
        return f"Nothing is proved about how few {noun}s can cover {share}."
    size = counted(result.fewest, noun)
    action = f"{parts.verb(result).after_can} {share}"
    if result.settings.given:
        action = f"bring the total to {share}"
    if result.stopped_by != "cover" and not result.exact:
        level = parts.level(result)
        return f"If any group can {action}, it has at least {size} ({level})."
    return _nobody(result, f"fewer than {size} can {action}")


def changes(result: Summary) -> list[str]:
    """What came and went since the earlier group, if there was one."""
    if result.changes is None:
        return []
    gone = result.changes.gone or []
    left = set(map(str, gone))
    kinds = {
        "added": result.changes.added,
        "removed": [member for member in result.changes.removed if str(member) not in left],
        "lost, as no longer in the graph,": gone,
    }
    clauses = [
        f"{what} {parts.listed(result, members, _MOST_CHANGES)}"
        for what, members in kinds.items()
        if members
    ]
    if not clauses:
        return ["The earlier group is kept as it was."]
    return [f"Since the earlier group: {'; '.join(clauses)}."]


def cautions(result: Summary) -> list[str]:
    """What a reader must know before relying on the result."""
    found = [] if result.guaranteed else [_shortfall(result)]
    if 0 < result.holdout < (result.settings.holdout or 0):
        found.append("A limit on time or memory left the holdout smaller than was asked for.")
    if result.settings.method == "centra-vc":
        found.append(
            "The centra-vc stopping rule rests on a chosen constant. "
            "Only the certificate is proved."
        )
    return found + input_cautions(result)


def _shortfall(result: Summary) -> str:
    if result.stopped_by == "short":
        share = display.asked(result.settings.cover or 0)
        more = "" if result.settings.candidates is None else ", or allow more candidates"
        return f"No group was shown to cover {share}. Ask for a lower --cover{more}."
    if result.exact and result.stopped_by == "limit":
        return f"{_NOT_REACHED} The search ran out of time or memory: allow it more."
    if result.exact:
        return f"{_NOT_REACHED} Try --exact, or a lower --target."
    if result.stopped_by == "gap":
        return f"{_NOT_REACHED} More samples are unlikely to help; ask for a lower --target."
    advice = "Raise --max-samples, --time-limit or the driver's memory, or ask for less."
    return f"{_NOT_REACHED} {advice}"


def input_cautions(answer: Summary) -> list[str]:
    """What a reader of a result or a score must know about its input."""
    found, demand = distances.cautions(answer), answer.demand
    if demand and demand.no_path:  # That often means a fault in the network.
        found.append(
            f"There is no path for {percent(demand.no_path / demand.trips)} of the trips "
            f"({parts.trips(demand.no_path, demand.no_path)}). They count as not covered."
        )
    if demand and demand.unmatched:
        found.append(
            "Trips with a missing or unknown end are left out of every share: "
            f"{parts.trips(demand.unmatched, demand.unmatched)}."
        )
    if routes := answer.routes:
        lacking = (
            (routes.missing_stops, routes.stops, "stop"),
            (routes.missing_steps, routes.steps, "step"),
        )
        found += [
            f"The graph lacks {count:,} of the routes' {counted(total or 0, noun)}. Those cannot "
            "be chosen, and their routes still count."
            for count, total, noun in lacking
            if count
        ]
    found += [
        display.printable(
            f"Guessed about the {one.table}: {one.guess}. To settle it, use {one.option}."
        )
        for one in answer.guesses or []
    ]
    if answer.settings.unused_cost and answer.stopped_by:
        found.append(
            f"The graph's costs, {quoted(answer.settings.unused_cost)}, had no part in the choice. "
            "Pass budget= in place of k to count them."
        )
    return found
