"""Maximum coverage of a sample: the greedy algorithm, and what groups hit.

Greedy keeps every node's gain current through an inverted index, and its nodes in buckets by gain
(Borgs, Brautbar, Chayes and Lucier, SODA 2014), so it takes time linear in the sample.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from centra_spark.cover.digest import LARGE, Digest, once_each
from centra_spark.cover.hyperedges import Hyperedges, largest_first
from centra_spark.cover.index import Cover, Selection, choose, empty_cover, fresh
from centra_spark.cover.quota import Quota
from centra_spark.cover.reduce import Reduced
from centra_spark.kernels.jit import kernel

_NONE = -1
_RARE = 0.25  # of the k-th largest count


class Group(NamedTuple):
    """Node numbers in the order picked, and the hyper-edges that each one newly hits."""

    nodes: np.ndarray
    hits: np.ndarray


@kernel
def _count_first_hits(
    edges: Hyperedges, copies: np.ndarray, ranks: np.ndarray, hits: np.ndarray
) -> None:
    for edge in range(len(edges.offsets) - 1):
        first = len(hits) - 1
        for node in edges.nodes[edges.offsets[edge] : edges.offsets[edge + 1]]:
            first = min(first, ranks[node])
        hits[first] += copies[edge]


def hits_in_order(
    edges: Hyperedges, nodes: np.ndarray, node_count: int, digest: Digest | None = None
) -> np.ndarray:
    """For each of these distinct nodes, the hyper-edges that it hits and no earlier one does."""
    ranks = np.full(node_count, len(nodes), np.int32)
    ranks[nodes] = np.arange(len(nodes))
    hits = np.zeros(len(nodes) + 1, np.int64)
    source = digest.on(edges, nodes) if digest else once_each(edges)
    _count_first_hits(*source, ranks, hits)
    return hits[:-1]


@kernel
def _pick(
    edges: Hyperedges,
    cover: Cover,
    pool: np.ndarray,
    buckets: tuple[np.ndarray, np.ndarray],
    group: Group,
) -> int:
    """Fill `group` from `pool`. A node moves down to its true bucket only when it comes up."""
    heads, links = buckets
    for place in range(len(pool) - 1, -1, -1):
        gain = cover.gains[pool[place]]
        links[place], heads[gain] = heads[gain], place
    picked, top = 0, len(heads) - 1
    while top > 0 and picked < len(group.nodes):
        place = heads[top]
        if place == _NONE:
            top -= 1
            continue
        heads[top] = links[place]
        gain = cover.gains[pool[place]]
        if gain < top:
            links[place], heads[gain] = heads[gain], place
        else:
            group.nodes[picked], group.hits[picked] = pool[place], gain
            choose(edges, cover, pool[place], 1)
            picked += 1
    return picked


def _greedy_among(edges: Hyperedges, cover: Cover, k: int, pool: np.ndarray) -> Group:
    heads = np.full(cover.gains.max(initial=0) + 1, _NONE, np.int64)
    group = Group(np.empty(k, np.int64), np.empty(k, np.int64))
    picked = _pick(edges, cover, pool, (heads, np.empty(len(pool), np.int64)), group)
    return Group(group.nodes[:picked], group.hits[:picked])


def in_greedy_order(sample: Reduced, members: np.ndarray | list[int]) -> Group:
    """These places as a group of items, without any that add nothing."""
    pool = np.array(members, np.int64)
    pool = pool[np.argsort(sample.items[pool])]
    places, hits = _greedy_among(sample.edges, fresh(sample.empty), len(pool), pool)
    return Group(sample.items[places], hits)


def _greedy_among_common(
    edges: Hyperedges, counts: np.ndarray, quota: Quota, digest: Digest | None
) -> Group | None:
    """Greedy's group without the rare items, if they are most of the sample and cannot matter."""
    least = _RARE * counts[largest_first(counts, max(quota.k, 1))[-1]]
    if 2 * counts.sum(where=counts > least) > len(edges.nodes):
        return None
    sample = Reduced(edges, np.zeros(0, np.int64), counts > least, quota, digest)
    places, hits = _greedy_among(sample.edges, sample.empty, quota.k, np.arange(len(sample.items)))
    return Group(sample.items[places], hits) if np.count_nonzero(hits >= least) == quota.k else None


def greedy_cover(
    edges: Hyperedges, counts: np.ndarray, quota: Quota, digest: Digest | None = None
) -> Group:
    """Items of which each hits the most hyper-edges that the earlier ones miss.

    `counts` gives each item's occurrences. No item that adds nothing is picked. With costs, the
    better of greedy by gain and greedy by gain for its cost (Khuller, Moss and Naor, 1999).
    """
    is_large = quota.costs is None and len(edges.nodes) > LARGE
    if is_large and (group := _greedy_among_common(edges, counts, quota, digest)):
        return group
    seen = counts > 0
    if quota.costs is None or not seen.any():
        return _greedy_among(edges, empty_cover(edges, counts, seen), quota.k, np.flatnonzero(seen))
    sample = Reduced(edges, np.zeros(0, np.int64), seen, quota)
    tries = [Selection(sample.edges, sample.empty, sample.quota) for _ in range(2)]
    for per_cost, selection in enumerate(tries):
        selection.fill(bool(per_cost))
    return in_greedy_order(sample, max(tries, key=lambda selection: selection.hits).members)
