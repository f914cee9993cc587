"""Truth by brute force, in exact fractions. It shares no code and no algorithm with the package."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product

import numpy as np


class Naive:
    """A graph as dictionaries. Edges are (u, v) or (u, v, length)."""

    def __init__(self, edges, directed=False, zones=(), nodes=None):
        self.nodes = nodes or sorted({node for edge in edges for node in edge[:2]})
        self.directed, self.zones = directed, zones
        self.out = {node: {} for node in self.nodes}
        for u, v, *rest in edges:
            length = Fraction(str(rest[0])) if rest else 1
            for a, b in [(u, v)] if directed else [(u, v), (v, u)]:
                if a != b:
                    self.out[a][b] = min(length, self.out[a].get(b, length))

    def simple_paths(self, path):
        yield path
        if len(path) > 1 and path[-1] in self.zones:
            return
        for node in self.out[path[-1]]:
            if node not in path:
                yield from self.simple_paths([*path, node])

    def length(self, path):
        """The sum of its lengths, then how many of them are zero."""
        lengths = [self.out[u][v] for u, v in pairwise(path)]
        return sum(lengths), lengths.count(0)

    def shortest_paths(self):
        """For every ordered pair, its shortest paths, picked from all its simple paths."""
        found = {pair: [] for pair in permutations(self.nodes, 2)}
        for start in self.nodes:
            for path in self.simple_paths([start]):
                if len(path) > 1:
                    found[start, path[-1]].append((self.length(path), path))
        least = {pair: min(paths)[0] for pair, paths in found.items() if paths}
        return {
            pair: [path for length, path in paths if length == least[pair]]
            for pair, paths in found.items()
        }

    def distribution(self, measure="betweenness", kappa=5, pairs=None, keep="inner"):
        """Each hyper-edge's probability. `pairs` has the weight of each pair."""
        weights = Counter()
        if measure == "triangle":
            for trio in combinations(self.nodes, 3):
                if all(a in self.out[b] or b in self.out[a] for a, b in combinations(trio, 2)):
                    weights[frozenset(trio)] = Fraction(1)
        elif measure == "k-path":
            for start in self.nodes:
                for length in range(1, kappa + 1):
                    self._walk([start], length, Fraction(1), weights)
        else:
            found = self.shortest_paths()
            for pair, weight in (pairs or dict.fromkeys(found, 1)).items():
                inner = [self.items(path, keep) for path in found.get(pair, [])] or [frozenset()]
                if measure == "coverage":
                    inner = [frozenset().union(*inner)]
                for hyperedge in inner:
                    weights[hyperedge] += Fraction(weight) / len(inner)
        total = sum(weights.values())
        return {hyperedge: weight / total for hyperedge, weight in weights.items() if weight}

    def items(self, path, keep):
        if keep == "edges":
            return frozenset(e if self.directed else tuple(sorted(e)) for e in pairwise(path))
        return frozenset(path if keep == "ends" else path[1:-1])

    def within(self, radius):
        """The ordered pairs that have a path no longer than this."""
        found = self.shortest_paths().items()
        return {pair for pair, paths in found if paths and self.length(paths[0])[0] <= radius}

    def local_pairs(self, radius, origins, destinations):
        """The weights of pairs within a radius, from those of each node as either end."""
        near, pairs = self.within(radius), Counter()
        for u in self.nodes:
            ends = {v: destinations[v] for v in self.nodes if (u, v) in near and destinations[v]}
            for v, weight in (ends or {None: 1}).items():
                pairs[u, v] = Fraction(origins[u] * weight, sum(ends.values()) or 1)
        return pairs

    def reach(self, radius, weights):
        near, chances = self.within(radius), Counter()
        for v in filter(weights.get, self.nodes):
            reaching = frozenset(u for u in self.nodes if u == v or (u, v) in near)
            chances[reaching] += Fraction(weights[v], sum(weights.values()))
        return chances

    def _walk(self, path, steps, chance, weights):
        options = [node for node in self.out[path[-1]] if node not in path]
        if not steps or not options or (len(path) > 1 and path[-1] in self.zones):
            weights[frozenset(path[1:])] += chance
            return
        for node in options:
            self._walk([*path, node], steps - 1, chance / len(options), weights)

    def vertex_diameter(self):
        return max((len(p) for paths in self.shortest_paths().values() for p in paths), default=1)


class NaiveContacts(Naive):
    """Contacts are (u, v, time). A path is listed once for each run of contacts that follows it."""

    def __init__(self, contacts, directed=False):
        super().__init__([contact[:2] for contact in contacts], directed)
        self.contacts = {*contacts, *(() if directed else ((v, u, t) for u, v, t in contacts))}

    def simple_paths(self, path, now=-np.inf):
        yield path
        for u, v, time in self.contacts:
            if u == path[-1] and time > now and v not in path:
                yield from self.simple_paths([*path, v], time)


def over_all_worlds(edges, directed, distribution_of):
    """The mixture of a distribution over every subset of edges, each ending with its chance."""
    nodes, mixture = Naive([edge[:2] for edge in edges]).nodes, Counter()
    for there in product((False, True), repeat=len(edges)):
        chance, kept = Fraction(1), []
        for (*edge, text), is_there in zip(edges, there, strict=True):
            chance *= Fraction(str(text)) if is_there else 1 - Fraction(str(text))
            kept += [edge] * is_there
        if chance:
            for hyperedge, weight in distribution_of(Naive(kept, directed, nodes=nodes)).items():
                mixture[hyperedge] += chance * weight
    return mixture


def route_sets(routes, volumes=None, items="nodes"):
    """The chance of each set of stops, of "edges", or of "streets", which have no direction."""
    volumes = [Fraction(str(volume)) for volume in volumes or [1] * len(routes)]
    found, total = Counter(), sum(volumes)
    for route, volume in zip(routes, volumes, strict=True):
        steps = [(a, b) for a, b in pairwise(route) if a != b]
        own = {"nodes": route, "edges": steps, "streets": [tuple(sorted(s)) for s in steps]}
        found[frozenset(own[items])] += volume / total
    return found


def centrality(distribution, group, given=()):
    """The weight of the hyper-edges that the group hits and no given node does."""
    return sum(
        weight
        for hyperedge, weight in distribution.items()
        if not hyperedge.isdisjoint(group) and hyperedge.isdisjoint(given)
    )


def ranked_groups(distribution, nodes, k, given=()):
    """(centrality, group) for every k nodes, best first."""
    groups = combinations(nodes, min(k, len(nodes)))
    return sorted(((centrality(distribution, g, given), g) for g in groups), reverse=True)


def optimum(distribution, nodes, k, given=()):
    return ranked_groups(distribution, nodes, k, given)[0][0]


def is_greedy(distribution, nodes, picks, given=()):
    """Whether each pick adds something, and no less than any other node would."""
    for turn, pick in enumerate(picks):
        gains = {n: centrality(distribution, [n], [*given, *picks[:turn]]) for n in nodes}
        if not 0 < gains[pick] == max(gains.values()):
            return False
    return True


def amcera(hyperedges, signs, node_count, k):
    """From a dense table of samples by nodes, and one of samples by trials."""
    holds = np.zeros((len(hyperedges), node_count))
    for row, hyperedge in enumerate(hyperedges):
        holds[row, list(hyperedge)] = 1
    sums = signs.T @ holds / len(hyperedges)
    return np.mean([sum(sorted((r for r in trial if r > 0), reverse=True)[:k]) for trial in sums])
