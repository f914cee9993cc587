"""A result as HTML: one page that opens offline, or a fragment for a notebook.

The page is built as a tree and escaped when it is written out, so no text can become markup.
"""

import base64
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, tostring

from centra_spark.host.version import __version__
from centra_spark.output import display, group, picture, plots
from centra_spark.output.record import Record
from centra_spark.output.stylesheet import CSS
from centra_spark.output.summary import Alternative, Map, Summary, summarize
from centra_spark.output.wording import claims, figures, parts
from centra_spark.words import counted

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# These classes stop MathJax in a notebook from typesetting a name like $x$.
_ROOT_CLASSES = "centra-report tex2jax_ignore mathjax_ignore"
_MOST_LISTED = 20
_MOST_DETAILS = 4
_MOST_COLUMNS_BY_CURVE = 4
_ROWS_IN_VIEW = 13  # as many as the stylesheet shows without scrolling
_ROUND_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "samples": ("Samples", "{:,}".format),
    "holdout": ("Holdout", "{:,}".format),
    "size": ("Size", "{:,}".format),
    "fewest": ("Fewest", "{:,}".format),
    "centrality": ("Centrality", display.percent),
    "eta": ("η", "{:.3g}".format),
    "ratio": ("Bound", lambda ratio: display.at_least(max(0.0, ratio))),
    "certified_ratio": ("Certified", display.at_least),
}


def page(record: Record) -> str:
    result = summarize(record)
    head = _tag(
        "head",
        Element("meta", charset="utf-8"),
        Element("meta", name="generator", content=f"centra-spark {__version__}"),
        Element("meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("title", claims.finding(result)),
    )
    html = _tag("html", head, _tag("body", _report(result, record.settings)), lang="en")
    return f"<!DOCTYPE html>\n{tostring(html, encoding='unicode', method='html')}\n"


def fragment(record: Record) -> str:
    return tostring(_report(summarize(record), record.settings), encoding="unicode", method="html")


def _report(result: Summary, settings: dict[str, Any]) -> Element:
    sections = [_answer(result)]
    if result.members and result.map:
        sections.append(_map(result, result.map))
    width = len(group.numbers(result) + group.labels(result, 1)) + len(result.kind.id_columns) - 1
    if result.members and width > _MOST_COLUMNS_BY_CURVE:
        sections += [_tag("section", _group(result)), _pair(_curve(result), _simpler(result))]
    elif result.members:
        sections.append(_pair(_curve(result), _tag("div", _group(result), _simpler(result))))
    if result.alternatives:
        sections.append(_alternatives(result, result.alternatives))
    sections.append(_tag("section", _tag("h2", "The run"), _facts(result)))
    if result.exact:
        pass  # A census has no rounds to show.
    elif _has_two_proofs(result):  # and so a wide table
        sections += [_tag("section", _bound(result)), _tag("section", _rounds(result))]
    elif plots.rounds_with_ratio(result):
        sections.append(_pair(_bound(result), _rounds(result)))
    elif result.rounds:
        sections.append(_tag("section", _rounds(result)))
    sections.append(_settings(result, settings))
    return _tag("div", _tag("style", CSS), *sections, css=_ROOT_CLASSES)


def _answer(result: Summary) -> Element:
    return _tag(
        "header",
        _tag("h1", claims.finding(result)),
        _tag("p", claims.guarantee(result), css="centra-guarantee"),
        *(_tag("p", sentence) for sentence in claims.changes(result) + _comparison(result)),
        *(_tag("p", caution, css="centra-caution") for caution in claims.cautions(result)),
    )


def _comparison(result: Summary) -> list[str]:
    """The simpler choices in a line, where a map pushes their table out of sight."""
    rows = figures.baselines(result) if result.map else []
    shares = [f"{display.percent(share)} (the {words})" for words, share in rows]
    verb = "add" if result.settings.given else "cover"
    return [f"Simpler choices {verb} {' and '.join(shares)}."] if shares else []


def _map(result: Summary, drawn: Map) -> Element:
    notes = [f"The group's {result.kind.report_noun}s are in blue, numbered by rank."]
    if drawn.given:
        notes.append("The given ones are in black.")
    if len(result.members) > picture.MOST_NUMBERED:
        notes.append(f"Only the first {picture.MOST_NUMBERED} have their number.")
    along_lines = result.measure.is_one_path or result.kind.carry_traffic
    if len(drawn.shades) > 1 and along_lines:
        notes.append("The darker a line, the more traffic on it meets none of them.")
    elif len(drawn.shades) > 1:
        notes.append("The darker a line, the more they miss of what both its ends would cover.")
    if drawn.unplaced:
        members = drawn.members.count(None)
        among = f", and so {members:,} of the group" if members else ""
        nodes = counted(drawn.unplaced, "node")
        notes.append(f"Not shown, for lack of usable coordinates: {nodes}{among}.")
    image = _image(picture.map_svg(result), "A map of the network, with the group numbered on it")
    return _tag("section", image, _note(" ".join(notes)), css="centra-map")


def _curve(result: Summary) -> Element:
    return _tag(
        "div",
        _tag("h2", "Centrality against k"),
        _image(
            plots.centrality_against_k(result),
            "Centrality against k, for this group and for two simpler rankings",
        ),
        _note(
            f"Where the curve flattens, more {result.kind.report_noun}s add little. "
            "What is proved holds for the whole group, not for its first few members."
        ),
    )


def _group(result: Summary) -> Element:
    rank, *numbers = group.numbers(result)
    name, *details = group.labels(result, _MOST_DETAILS)
    titles = [column.title.capitalize() for column in (rank, name, *numbers)]
    titles[2:2] = (column.title for column in details)
    rows = list(zip(*(column.cells for column in (rank, name, *details, *numbers)), strict=True))
    tables = [_table(titles, rows, range(1, 2 + len(details)))]
    if len(rows) > _ROWS_IN_VIEW:
        tables.append(_note(f"Scroll the table for all {len(rows):,} {result.kind.report_noun}s."))
    return _tag("div", _tag("h2", f"The group of {len(result.members):,}"), *tables)


def _simpler(result: Summary) -> Element:
    decimals = group.share_decimals(result)
    rows = [(words, display.percent(share, decimals)) for words, share in figures.baselines(result)]
    verb = "Adds" if result.settings.given else "Covers"
    tables = [_table(["A simpler choice", verb], rows, [0])] if rows else []
    return _tag("div", *tables, css="centra-simpler")


def _alternatives(result: Summary, alternatives: list[Alternative]) -> Element:
    decimals, noun = group.share_decimals(result), result.kind.report_noun
    rows = [
        (
            str(rank),
            *parts.names(result, [one.member]),
            "none" if one.alternative is None else parts.names(result, [one.alternative])[0],
            "−" * (one.loss < -1e-12) + display.percent(abs(one.loss), decimals),
        )
        for rank, one in enumerate(alternatives, start=1)
    ]
    return _tag(
        "section",
        _tag("h2", f"If a {noun} cannot be used"),
        _table(["Rank", noun.capitalize(), "Best stand-in", "Loss"], rows, [1, 2]),
        _note("Each row swaps one member and keeps the others. This is no part of the proof."),
    )


def _facts(result: Summary) -> Element:
    rows = [*figures.facts(result), ("Measure", figures.definition(result))]
    return _tag("dl", *(part for label, text in rows for part in _term(label, text)))


def _has_two_proofs(result: Summary) -> bool:
    return any(entry.certified_ratio is not None for entry in plots.rounds_with_ratio(result))


def _bound(result: Summary) -> Element:
    if plots.is_by_certificate(result):
        note = "Each round tests its group on a holdout that had no part in choosing it."
    elif _has_two_proofs(result):
        note = "The rule would have taken long, so later rounds also test their group on a holdout."
    else:
        note = "The stopping rule decides how long to sample."
        if result.certified_ratio is not None:
            note += " The certificate then tests the final group on a fresh holdout."
    return _tag(
        "div",
        _tag("h2", "How the bound closed"),
        _image(plots.bound_by_round(result), "The bound on the share of the optimum, by round"),
        _note(note),
    )


def _rounds(result: Summary) -> Element:
    columns = {
        key: column
        for key, column in _ROUND_COLUMNS.items()
        if any(getattr(entry, key) is not None for entry in result.rounds)
    }
    rows = [
        [str(number)]
        + [
            "" if getattr(entry, key) is None else show(getattr(entry, key))
            for key, (_, show) in columns.items()
        ]
        for number, entry in enumerate(result.rounds, start=1)
    ]
    note = "Centrality here is measured on the sample that chose the group, so it runs high."
    if "eta" in columns:
        note += " η is the rule's bound on that error, for any group."
    titles = ["Round", *(title for title, _ in columns.values())]
    return _tag("div", _tag("h2", "Rounds"), _table(titles, rows), _note(note))


def _settings(result: Summary, settings: dict[str, Any]) -> Element:
    chosen = [
        (name, _setting(result, name, value))
        for name, value in settings.items()
        if value is not None and not (isinstance(value, list) and not value)
    ]
    phases = [(phase, display.duration(seconds)) for phase, seconds in result.seconds.items()]
    return _tag(
        "div",
        _tag("section", _tag("h2", "Settings"), _columns(chosen)),
        _tag("section", _tag("h2", "Time by phase"), _columns(phases)),
    )


def _setting(result: Summary, name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in ("given", "candidates"):
        return parts.listed(result, value, _MOST_LISTED)
    if isinstance(value, list):
        return display.listed(value, _MOST_LISTED)
    return display.printable(value)


def _tag(name: str, *content: str | Element, css: str = "", **attributes: str) -> Element:
    """An element that holds either text or other elements."""
    element = Element(name, {"class": css} if css else {}, **attributes)
    element.text = "".join(part for part in content if isinstance(part, str))
    element.extend([part for part in content if not isinstance(part, str)])
    return element


def _pair(wide: Element, narrow: Element) -> Element:
    return _tag("section", wide, narrow, css="centra-pair")


def _note(text: str) -> Element:
    return _tag("p", text, css="centra-note")


def _term(label: str, text: str) -> list[Element]:
    return [_tag("dt", label), _tag("dd", text)]


def _columns(rows: Iterable[tuple[str, str]]) -> Element:
    return _tag("dl", *(_tag("div", *_term(*row)) for row in rows), css="centra-settings")


def _image(svg: str, description: str) -> Element:
    """Embed an SVG as an image, which keeps its styles and ids out of the page around it."""
    encoded = base64.b64encode(svg.encode()).decode()
    return _tag("img", src=f"data:image/svg+xml;base64,{encoded}", alt=description)


def _table(
    titles: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Container[int] = ()
) -> Element:
    def line(cell: str, texts: Sequence[str]) -> Element:
        cells = (
            _tag(cell, text, css="centra-text" if column in text_columns else "")
            for column, text in enumerate(texts)
        )
        return _tag("tr", *cells)

    head, body = _tag("thead", line("th", titles)), _tag("tbody", *(line("td", r) for r in rows))
    return _tag("div", _tag("table", head, body), css="centra-scroll", tabindex="0")
