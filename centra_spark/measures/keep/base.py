"""One path or all of them, and what every kind of item provides.

A kind of item is a module with `start(arrays)`, which gives a named tuple, and its variants of the
four steps that take `items`. Nodes are those of the graph that is searched, with the zones' twins.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from centra_spark.kernels.jit import choice
from centra_spark.paths.dag import Dag
from centra_spark.paths.search import NO_PATH, find_path, find_paths

NO_ITEM = -1


class OnePath(NamedTuple):
    items: Any
    dag: Dag


class AllPaths(NamedTuple):
    items: Any
    dag: Dag


@choice
def items_on_path(items: Any, ends: Any, inner: int, room: np.ndarray) -> int:
    """Turn the `inner` nodes in `room`, last first, into items. Returns how many there are."""
    raise NotImplementedError


@choice
def items_on_paths(items: Any, ends: Any, dag: Dag, room: np.ndarray) -> int:
    """Write the items of all the paths in `dag`, once each. Returns how many there are."""
    raise NotImplementedError


@choice
def item_on_arc(items: Any, tail: Any, head: Any, is_first: bool) -> int:
    """For exact counts: the item that a path takes up by this arc, or NO_ITEM."""
    raise NotImplementedError


@choice
def item_at_end(items: Any, target: Any) -> int:
    """And the one that it takes up by ending here."""
    return NO_ITEM


@choice
def keep(kept: Any, search: Any, rng: np.ndarray, ends: Any, room: np.ndarray) -> int:
    """Write the pair's hyper-edge. Returns its size, or NO_PATH."""
    raise NotImplementedError


@keep.register(OnePath)
def _keep_one(kept: OnePath, search: Any, rng: np.ndarray, ends: Any, room: np.ndarray) -> int:
    inner = find_path(search, kept.dag, rng, ends, room)
    return NO_PATH if inner == NO_PATH else items_on_path(kept.items, ends, inner, room)


@keep.register(AllPaths)
def _keep_all(kept: AllPaths, search: Any, rng: np.ndarray, ends: Any, room: np.ndarray) -> int:
    if not find_paths(search, kept.dag, ends[0], ends[1]):
        return NO_PATH
    return items_on_paths(kept.items, ends, kept.dag, room)
