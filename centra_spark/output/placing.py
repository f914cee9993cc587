"""Where the map's numbers and street names go, so that none covers another.

Places are in map units, of which `pixel` make one pixel while the whole map is in view.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

BADGE, LETTER, LIFT = 12, 11.5, 7  # in pixels: a radius, a font's size, and a name's height
_ZOOMS = (1, 2, 4, 8, 16)
_NAMES_IN_VIEW = 16
_FOOT = 36  # pixels, kept clear for the scale bar and the credit

Point = Sequence[float]


def along(line: Sequence[Point], share: float) -> Point:
    """The point at this share of a line's length."""
    lengths = np.cumsum([0, *(math.dist(*piece) for piece in pairwise(line))])
    return [
        float(np.interp(lengths[-1] * share, lengths, axis)) for axis in zip(*line, strict=True)
    ]


def badges(
    lines: dict[int, Sequence[Point]], frame: Sequence[float], pixel: float
) -> dict[int, Point]:
    """The offset in pixels of each rank's number: the first free place on a spiral."""
    left, top, right, bottom = (side / pixel for side in frame)
    turns = np.arange(600)
    spiral = (2.1 * BADGE + 0.4 * turns) * np.exp(1j * (2.4 * turns - 0.9))
    shares, found = np.linspace(0, 1, 9), dict[int, Point]()
    taken = [complex(*along(line, share)) / pixel for line in lines.values() for share in shares]
    for rank, line in lines.items():
        places = complex(*along(line, 0.5)) / pixel + spiral
        is_free = np.abs(places[:, None] - taken).min(axis=1) > 2.05 * BADGE
        is_free &= (left + BADGE < places.real) & (places.real < right - BADGE)
        is_free &= (top + BADGE < places.imag) & (places.imag < bottom - BADGE)
        first = int(is_free.argmax())
        taken.append(places[first])
        found[rank] = float(spiral[first].real), float(spiral[first].imag)
    return found


def least_zooms(
    labels: Sequence[Sequence[Any]],
    spots: dict[int, Point],
    offsets: dict[int, Point],
    frame: Sequence[float],
    pixel: float,
) -> list[int]:
    """The zoom from which each street name has space, or 0. Earlier names go first."""
    zooms, corner = [0] * len(labels), complex(*frame[:2])
    size = (complex(*frame[2:]) - corner) / pixel
    for zoom in _ZOOMS:
        sites = {rank: (complex(*spot) - corner) * zoom / pixel for rank, spot in spots.items()}
        numbers = [site + complex(*offsets[rank]) for rank, site in sites.items()]
        taken = {cell for place in [*sites.values(), *numbers] for cell in _cells_around(place)}
        left = _NAMES_IN_VIEW * zoom**2
        for at in sorted(range(len(labels)), key=lambda at: not zooms[at]):
            name, x, y, slope = labels[at]
            way = complex(math.cos(math.radians(slope)), math.sin(math.radians(slope)))
            centre = (complex(x, y) - corner) * zoom / pixel - 1j * way * (LIFT + LETTER / 3)
            half = round(0.28 * len(name))
            letters = [centre + way * LETTER * step for step in range(-half, half + 1)]
            fits = all(
                _cell(one) not in taken
                and 0 < one.real < size.real * zoom
                and 0 < one.imag < size.imag * zoom - _FOOT
                for one in letters
            )
            if zooms[at] or (fits and left > 0):
                zooms[at], left = zooms[at] or zoom, left - 1
                taken.update(cell for one in letters for cell in _cells_around(one))
    return zooms


def _cell(place: complex) -> tuple[float, float]:
    return place.real // (1.2 * BADGE), place.imag // (1.2 * BADGE)


def _cells_around(place: complex) -> list[tuple[float, float]]:
    x, y = _cell(place)
    return [(x + across, y + down) for across in (-1, 0, 1) for down in (-1, 0, 1)]
