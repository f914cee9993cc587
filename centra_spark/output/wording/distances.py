"""The words for measures that go by the distance from the nearest site."""

from centra_spark.output import display
from centra_spark.output.summary import Summary
from centra_spark.output.wording import parts
from centra_spark.words import counted


def length(answer: Summary, value: float) -> str:
    """A distance with about four digits, and with its unit where that is known."""
    text = f"{value:,.0f}" if value >= 1000 else f"{0 if value < 1e-290 else value:.4g}"
    if not answer.graph.weighted:
        return f"{text} hop{'s' * (text != '1')}"
    return text + parts.unit(answer)


def figure(answer: Summary, centrality: float, decimals: int | None = None) -> str:
    """A centrality as readers know it: a percentage, or for closeness the mean distance."""
    if answer.mean_distance is None:
        return display.percent(centrality, decimals)
    return length(answer, 1 / centrality) if centrality > 1e-300 else "infinite"


def change(answer: Summary, loss: float, decimals: int) -> str:
    """What a loss of centrality means: so many percent less, or a longer mean distance."""
    if answer.mean_distance is None:
        return "−" * (loss < -0.005 / 10**decimals) + display.percent(abs(loss), decimals)
    return f"a mean of {figure(answer, answer.centrality - loss)}"


def finding(answer: Summary) -> str:
    settings, size = answer.settings, len(answer.members)
    sites = ["no new site", "this site", f"these {size:,} sites"][min(size, 2)]
    if answer.costs:
        sites += f", at a cost of {parts.spent(answer)}"
    if settings.given:
        sites += f", beside the {counted(len(settings.given), 'given one')}"
    asides = [f"counted by {display.printable(settings.node_weight)}"] * bool(settings.node_weight)
    if answer.mean_distance is None:
        what = "the harmonic centrality"
        if settings.radius:
            asides.append(f"a node counts in full within {length(answer, settings.radius)}")
    else:
        what = "the mean distance"
        if settings.radius:
            asides.append(f"each distance is capped at {length(answer, settings.radius)}")
    aside = f" ({'; '.join(asides)})" if asides else ""
    return f"With {sites}, {what} is {figure(answer, answer.centrality)}{aside}."


def shorter(rivals: str, ratio: float) -> str:
    """The certificate's claim for closeness, from rivals such as "5 sites do"."""
    subject, _, verb = rivals.rpartition(" ")
    margin = "" if ratio >= 1 else f"more than {display.shortfall(ratio)} "
    return f"{subject} {'make' if verb == 'do' else 'makes'} it {margin}shorter"


def cautions(answer: Summary) -> list[str]:
    if not answer.outside:
        return []
    whole = "weight" if answer.settings.node_weight else "nodes"
    return [
        f"The mean leaves out {display.percent(answer.outside)} of the {whole}, outside the "
        "largest strongly connected component or too far from the network."
    ]
