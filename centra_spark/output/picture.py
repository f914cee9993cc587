"""A result's map as SVG: the network shaded by what is still missed, and the group numbered."""

import math
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from centra_spark.output import display
from centra_spark.output.summary import Summary

MOST_NUMBERED = 99
_BLUE, _BLACK, _GREY = "#1f5fbf", "#1c2430", "#5b6675"
# From the quietest shade to the busiest: a colour, and a width in map units.
_SHADES = (
    ("#c9cfd8", 3.0),
    ("#f3cd7f", 4.5),
    ("#f2a547", 6.0),
    ("#e8762b", 7.5),
    ("#cc3f22", 9.0),
    ("#8f1420", 11.0),
)
_DENSE_LINES = 3_000  # beyond which lines get thinner
_MARGIN, _LEGEND_HEIGHT, _LEAST_WIDTH = 70, 150, 2000
_ARROW = 28
_BADGE = 27  # its radius

Point = Sequence[float]


def map_svg(result: Summary) -> str:
    assert result.map is not None
    (width, height), shades = result.map.size, result.map.shades
    whole = max(width, _LEAST_WIDTH) + 2 * _MARGIN
    left, bottom = (width - whole) // 2, height + _MARGIN
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg")
    svg.set("viewBox", f"{left} {-_MARGIN} {whole} {bottom + _MARGIN + _LEGEND_HEIGHT}")
    font = "Helvetica, Arial, Liberation Sans, sans-serif"
    page = _add(svg, "g", stroke_linecap="round", font_family=font, font_size=32)
    lines = sum(shade.lines.count("m") for shade in shades)
    thinning = max(0.45, min(1, (_DENSE_LINES / max(lines, 1)) ** 0.25))
    for shade, (colour, stroke) in zip(shades, _SHADES, strict=False):
        step = shade.step
        _add(page, "path", d=shade.lines, transform=f"scale({step})", fill="none",
             stroke=colour, stroke_width=stroke * thinning / step)  # fmt: skip
    for members, colour in ((result.map.given, _BLACK), (result.map.members, _BLUE)):
        if placed := [ends for ends in members or [] if ends]:
            _marks(page, placed, colour, result.graph.directed)
    _numbers(page, result.map.members, (left, -_MARGIN, left + whole, bottom))
    if len(shades) > 1:
        _legend(page, result, [shade.up_to for shade in shades], left + _MARGIN, bottom + 40)
    return tostring(svg, encoding="unicode")


def _add(parent: Element, name: str, text: str | None = None, **attributes: Any) -> Element:
    written = {
        key.replace("_", "-"): f"{value:.5g}" if isinstance(value, float) else str(value)
        for key, value in attributes.items()
    }
    element = SubElement(parent, name, written)
    element.text = text
    return element


def _line(start: Point, end: Point) -> str:
    return "M{:.0f} {:.0f} {:.0f} {:.0f}".format(*start, *end)


def _marks(page: Element, members: list[Any], colour: str, directed: bool) -> None:
    """Draw a node as a dot and a link as a bar, with an arrowhead if it has a direction."""
    strokes = [_line(ends[0], ends[-1]) for ends in members]
    for ends in members if directed else ():
        start, tip = complex(*ends[0]), complex(*ends[-1])
        for turn in (0.85 + 0.53j, 0.85 - 0.53j) if start != tip else ():
            barb = tip + _ARROW * turn * (start - tip) / abs(start - tip)
            strokes.append(_line(ends[-1], (barb.real, barb.imag)))
    size = 24 if len(members[0]) == 1 else 11 if directed else 15
    marks = "".join(dict.fromkeys(strokes))
    for stroke, width in (("#fff", size + 6), (colour, size)):
        _add(page, "path", d=marks, stroke=stroke, stroke_width=width, fill="none")


def _numbers(page: Element, members: list[Any], frame: Sequence[float]) -> None:
    """Draw each member's rank next to it, where there is space."""
    spots = {
        rank: [(a + b) / 2 for a, b in zip(ends[0], ends[-1], strict=True)]
        for rank, ends in enumerate(members[:MOST_NUMBERED], start=1)
        if ends
    }
    leaders, badges = _add(page, "g", stroke=_BLUE, stroke_width=3), _add(page, "g", fill=_BLUE)
    taken: list[Point] = [*spots.values(), *(end for rank in spots for end in members[rank - 1])]
    for rank, spot in spots.items():
        x, y = badge = _free_place(spot, taken, frame)
        taken.append(badge)
        _add(leaders, "path", d=_line(spot, badge))
        _add(badges, "circle", cx=x, cy=y, r=_BADGE, stroke="#fff", stroke_width=3)
        _add(badges, "text", str(rank), x=x, y=y + 11, fill="#fff", text_anchor="middle",
             font_weight="bold", font_size=30)  # fmt: skip


def _free_place(spot: Point, taken: list[Point], frame: Sequence[float]) -> Point:
    """The nearest place on a spiral around the spot that covers no member and no other number."""
    left, top, right, bottom = frame
    for turn in range(600):
        distance, angle = 2.1 * _BADGE + 0.9 * turn, 2.4 * turn - 0.9
        x, y = spot[0] + distance * math.cos(angle), spot[1] + distance * math.sin(angle)
        inside = left + _BADGE < x < right - _BADGE and top + _BADGE < y < bottom - _BADGE
        if inside and all(math.dist((x, y), other) > 2.05 * _BADGE for other in taken):
            return x, y
    return spot


def _legend(page: Element, result: Summary, bounds: list[float], x: float, y: float) -> None:
    whole = "all paths" if result.measure.is_one_path else "the whole"
    what = "the trips" if result.demand else whole
    title = f"Still not covered on a line, as a share of {what}: up to"
    _add(page, "text", title, x=x, y=y, fill=_GREY)
    for place, (bound, (colour, stroke)) in enumerate(zip(bounds, _SHADES, strict=False)):
        start = x + 300 * place
        _add(page, "path", d=_line((start, y + 52), (start + 80, y + 52)), stroke=colour,
             stroke_width=stroke + 3)  # fmt: skip
        _add(page, "text", display.asked(bound), x=start + 100, y=y + 63, fill=_GREY)
