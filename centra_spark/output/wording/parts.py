"""Phrases that sentences are made of: what is chosen, what it does, and what it covers."""

import math
from collections.abc import Sequence
from typing import Any

from centra_spark.measures.descriptions import Verb
from centra_spark.output import display
from centra_spark.output.summary import Summary
from centra_spark.words import counted, quoted

_UNITS_OF_A_MAP = {"length": " m", "travel_time": " s"}


def eligible(answer: Summary) -> str:
    """The noun for what could have been chosen."""
    noun = "site" if answer.measure.is_by_distance else answer.kind.report_noun
    return noun if answer.settings.candidates is None else "candidate"


def names(answer: Summary, members: Sequence[Any]) -> list[str]:
    """Members as text: an id, or for a link its two ends."""
    between = " -> " if answer.one_way else " -- "
    return [between.join(map(display.printable, answer.kind.ids_in(one))) for one in members]


def listed(answer: Summary, members: Sequence[Any], most: int) -> str:
    return display.listed([*names(answer, members[:most]), *members[most:]], most)


def spent(answer: Summary) -> str:
    """What the group costs, rounded, but never to more than the budget."""
    total = math.fsum(answer.costs or [])
    text = display.rounded(total)
    is_over = float(text.replace(",", "")) > (answer.settings.budget or math.inf)
    return display.rounded(total, math.floor) if is_over else text


def verb(answer: Summary) -> Verb:
    """What the group does to what it covers."""
    measure = answer.measure
    is_traffic = answer.demand or answer.kind.carry_traffic
    forms = measure.traffic_verb if is_traffic and measure.traffic_verb else measure.verb
    return Verb(*(_filled(form, answer) for form in forms))


def _filled(words: str, answer: Summary) -> str:
    """Some words of a measure's description, with their blanks filled in."""
    shortest = "weighted shortest" if answer.graph.weighted else "shortest"
    return words.format(
        shortest="time-respecting shortest" if answer.settings.time else shortest,
        steps=counted(answer.settings.kappa or 0, "step"),
    )


def covered(answer: Summary) -> str:
    """What the percentages are shares of, as in "33% of ..."."""
    settings, whole = answer.settings, _filled(answer.measure.whole, answer)
    if settings.node_weight and not answer.measure.joins_pairs:
        whole = f"all {quoted(settings.node_weight)}"
    words = ["the trips" if answer.demand else whole]
    for word, end, ends in (
        ("from", "origin", settings.origins),
        ("to", "destination", settings.destinations),
    ):
        if ends is not None:
            words.append(f"{word} the {end if len(ends) == 1 else counted(len(ends), end)}")
    if settings.radius is not None:
        words.append(f"within {radius(answer)}")
    return " ".join(words)


def unit(answer: Summary) -> str:
    """What follows a length: its unit on a map, and elsewhere nothing."""
    is_a_map = answer.graph.outside_largest_component is not None
    return _UNITS_OF_A_MAP.get(str(answer.settings.weight), "") * is_a_map


def radius(answer: Summary) -> str:
    length = answer.settings.radius or 0
    if answer.graph.weighted:
        return f"a distance of {display.amount(length)}{unit(answer)}"
    return counted(int(length), "hop")


def asides(answer: Summary) -> list[str]:
    """What else a reader needs in order to take the share rightly."""
    settings, found = answer.settings, []
    if answer.traffic:
        total = answer.traffic[1]
        about = "" if is_exact(answer) else "about "
        found.append(f"{about}{trips(answer.centrality * total, total)} of {trips(total, total)}")
    if answer.routes and answer.routes.volume_column:
        found.append(f"counted by {display.printable(answer.routes.volume_column)}")
    if settings.node_weight and answer.measure.joins_pairs:
        how = "spread within zones" if answer.demand else "counted"
        found.append(f"{how} by {display.printable(settings.node_weight)} at both ends")
    if settings.endpoints:
        found.append("ends included")
    if settings.probability:
        found.append("on average, as edges may be absent")
    is_split = answer.graph.directed and answer.graph.outside_largest_component != 0
    often_no_path = is_split or settings.time or settings.probability
    by_pair = not answer.demand and settings.radius is None
    if answer.measure.is_one_path and often_no_path and by_pair:
        found.append("counting a pair with no path as a miss")
    return found


def trips(volume: float, total: float) -> str:
    """A number of trips as text: whole, unless the total needs decimals to show three digits."""
    decimals = next((n for n in range(12) if total * 10**n >= 100), 12)
    text = f"{volume:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def given(answer: Summary) -> str:
    """The phrase "the 3 given nodes cover", in the right number."""
    count = len(answer.settings.given or [])
    if count == 1:
        return f"the given {answer.kind.report_noun} covers"
    return f"the {count:,} given {answer.kind.report_noun}s cover"


def is_exact(answer: Summary) -> bool:
    """Whether the shares were counted. exact-greedy's are, even where a limit cuts it short."""
    if answer.measure.is_by_distance:
        return True
    if answer.stopped_by is None:
        return answer.samples == 0 or bool(answer.settings.exact)
    by_counting = answer.settings.method == "exact-greedy" or answer.measure.is_recounted
    return by_counting or bool(answer.exact) or answer.stopped_by in ("exact", "nothing-to-cover")


def level(answer: Summary) -> str:
    """How sure a claim is: "proved" if it rests on a census, and else its confidence."""
    is_counted = answer.exact or (answer.stopped_by is None and not answer.samples)
    return "proved" if is_counted else display.confidence(answer.settings.delta)


def finished_no_round(result: Summary) -> bool:
    return result.stopped_by == "limit" and not result.rounds


def adds_anything(result: Summary) -> str:
    return f"{eligible(result)} adds anything{'' if is_exact(result) else ' in the sample'}"


def simpler_choices_do(result: Summary) -> str:
    """The verb for what a baseline achieves."""
    return "give" if result.measure.is_by_distance else "add" if result.settings.given else "cover"
