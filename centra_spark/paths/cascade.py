"""The nodes from which a cascade reaches a centre, in a random world without lengths.

The search goes back from the centre, a level at a time, and looks at each arc once at most. So it
tosses its coins as it goes, and skips from one live arc to the next: among arcs of equal chance,
the gap is geometric. Where a node's arcs differ, it skips at their largest chance, and keeps each
arc that it lands on in proportion to that arc's own.
"""

from typing import Any, NamedTuple

import numpy as np

from centra_spark.graph.csr import Adjacency, Arrays
from centra_spark.kernels.jit import step
from centra_spark.kernels.randomness import random_bits, unit
from centra_spark.paths.network import network_of

UNSEEN, _SEEN, STOP = 0, 1, 2
_LARGEST, _STRIDE, _NONE_LIVE = 0, 1, 2
_DENSE = 0.25  # From this chance on, a coin for each arc is cheaper than a logarithm for each gap.


class Cascade(NamedTuple):
    rows: Adjacency  # the incoming arcs
    rates: np.ndarray  # for each node: its _LARGEST chance p, 1/ln(1 − p), and (1 − p)^degree
    chances: np.ndarray  # by incoming arc; empty if each has its node's largest
    hops: float
    marks: np.ndarray  # a search that meets a STOP ends there
    rng: np.ndarray
    scanned: np.ndarray


def skipping_arrays(arrays: Arrays) -> Arrays:
    """The arrays of `lay_out`, with what a cascade needs in place of the edges' coins."""
    degrees = np.diff(network_of(arrays).incoming.offsets).astype(np.int64)
    chances = arrays["chances"][arrays.get("in_edges", arrays["out_edges"])]
    largest, starts = np.zeros(len(degrees)), np.cumsum(degrees) - degrees
    largest[degrees > 0] = np.maximum.reduceat(chances, starts[degrees > 0])
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log1p(-largest)
        rates = np.column_stack([largest, 1 / logs, np.exp(degrees * logs)])
    is_even = (chances == np.repeat(largest, degrees)).all()
    kept = {name: array for name, array in arrays.items() if not name.endswith("_edges")}
    return kept | {"rates": rates.ravel(), "chances": chances[:0].copy() if is_even else chances}


def new_cascade(arrays: Arrays, scanned: np.ndarray, rng: np.ndarray) -> Cascade:
    rates, hops = arrays["rates"].reshape(-1, 3), float(arrays["radius"][0])
    marks = np.zeros(len(rates), np.uint8)
    return Cascade(network_of(arrays).incoming, rates, arrays["chances"], hops, marks, rng, scanned)


@step
def _next_live(cascade: Cascade, node: Any, arc: Any, end: Any, is_first: bool) -> Any:
    """The first live arc into this node from `arc` on, or `end`."""
    largest, chances = cascade.rates[node, _LARGEST], cascade.chances
    while arc < end:
        cascade.scanned[0] += 1
        coin = unit(random_bits(cascade.rng))
        if largest >= _DENSE:
            if coin < (chances[arc] if len(chances) else largest):
                return arc
        else:
            if is_first and coin <= cascade.rates[node, _NONE_LIVE]:  # spares the logarithm
                return end
            gap, is_first = np.log(coin) * cascade.rates[node, _STRIDE], False
            if gap >= end - arc:
                return end
            arc += int(gap)
            if not len(chances) or unit(random_bits(cascade.rng)) * largest < chances[arc]:
                return arc
        arc += 1
    return end


@step
def spread_back(cascade: Cascade, centre: Any, start: Any, found: np.ndarray) -> int:
    """Write the centre and all that reach it, and return how many; or only the first STOP met.

    `start` is the node at which paths to the centre end.
    """
    rows, marks = cascade.rows, cascade.marks
    found[0] = centre
    if marks[centre] == STOP:
        return 1
    marks[centre] = _SEEN
    head, size, level_end, hops, stop = 0, 1, 1, 1, np.int64(-1)
    while head < size and hops <= cascade.hops and stop < 0:
        node = np.int64(found[head]) if head else np.int64(start)
        end = np.int64(rows.offsets[node + 1])
        arc = _next_live(cascade, node, np.int64(rows.offsets[node]), end, True)
        while arc < end:
            tail = rows.targets[arc]
            if marks[tail] == STOP:
                stop = np.int64(tail)
                break
            if marks[tail] == UNSEEN:
                found[size], marks[tail], size = tail, _SEEN, size + 1
            arc = _next_live(cascade, node, arc + 1, end, False)
        head += 1
        if head == level_end:
            level_end, hops = size, hops + 1
    for seen in found[:size]:
        marks[seen] = UNSEEN
    if stop < 0:
        return size
    found[0] = stop
    return 1
