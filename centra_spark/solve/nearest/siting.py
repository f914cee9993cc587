"""A group's exact loss, from the distances to its nearest members."""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from centra_spark.errors import InputError
from centra_spark.graph.components import arc_matrix, largest_component
from centra_spark.graph.csr import Graph
from centra_spark.measures.base import BARRED, CANDIDATE
from centra_spark.measures.nearest import loss_of
from centra_spark.paths.ball import new_ball
from centra_spark.paths.nearest import Distances, add_member, no_members
from centra_spark.paths.network import network_of
from centra_spark.solve.problem import Problem

_LEAST_MEAN = 1e-300  # stands in for a mean distance of 0, whose inverse JSON cannot hold


class Sited(NamedTuple):
    """A group, with the distances from it and from the given nodes."""

    members: np.ndarray
    distances: Distances
    loss: float  # the weighted mean


class Siting:
    """Whose distances count, which nodes may be chosen, and what any group loses."""

    def __init__(self, problem: Problem) -> None:
        question, arrays, nodes = problem.question, problem.arrays, problem.graph.nodes
        self.loss, self.roles = loss_of(arrays), problem.roles.copy()
        self.reaches_all = np.ones(nodes, bool)  # whether a node alone makes the loss finite
        self._network = network_of(arrays)
        self._ball = new_ball(len(self._network.outgoing.offsets) - 1, 1.0)
        self.ends = arrays["arrivals"] if len(arrays["arrivals"]) else np.arange(nodes)
        self.weights, far = question.end_weights()[1], float(question.far_end_weights()[1].sum())
        everything = float(self.weights.sum()) + far
        if self.loss.radius == inf:
            self._keep_to_largest_component(problem.graph)
            far = 0.0
        self.total = float(self.weights.sum()) + far
        self.outside = max(0.0, 1 - self.total / everything)
        self.counted = np.flatnonzero(self.weights)
        if not len(self.counted):
            raise InputError(
                "No weight lies in the graph's largest strongly connected component, over which "
                "closeness is summed. Add --radius, or use --measure harmonic."
            )
        self.fixed_loss = far and far * float(self.loss.of(np.array(inf)))  # of far-off places
        self._given = no_members(len(self._ball.places))
        self._given = self.sited(problem.given).distances

    def _keep_to_largest_component(self, graph: Graph) -> None:
        """Count only the component and the zones that it reaches."""
        outgoing, incoming = (arc_matrix(*rows[:2]) for rows in self._network)
        inside = largest_component(*graph.outgoing[:2], graph.zones)
        pivot, reached = int(inside.argmax()), np.zeros((2, outgoing.shape[0]), bool)
        for mask, matrix in zip(reached, (outgoing, incoming), strict=True):
            mask[csgraph.breadth_first_order(matrix, pivot, return_predecessors=False)] = True
        is_zone = np.isin(np.arange(graph.nodes), graph.zones)
        self.weights = self.weights * (inside | (is_zone & reached[0][self.ends]))
        self.reaches_all = reached[1][: graph.nodes]
        # With zones, a node with no path to the component may still serve one.
        if not is_zone.any():
            self.roles[(self.roles == CANDIDATE) & ~self.reaches_all] = BARRED

    def losses(self, distances: np.ndarray) -> np.ndarray:
        """The loss of each node that counts, from distances by node of the searched graph."""
        return self.loss.of(distances[self.ends[self.counted]])

    def mean(self, losses: np.ndarray) -> float:
        return (float((self.weights[self.counted] * losses).sum()) + self.fixed_loss) / self.total

    def sited(self, members: np.ndarray, start: Sited | None = None) -> Sited:
        """The group of these members, or of `start` and these."""
        distances = (start.distances if start else self._given).copy()
        for member in members.tolist():
            add_member(
                self._network.outgoing, self._ball, distances, member, int(self.ends[member])
            )
        members = np.append(start.members if start else members[:0], members).astype(np.int64)
        return Sited(members, distances, self.mean(self.losses(distances.first)))

    def by_owner(self, group: Sited, values: np.ndarray | float) -> np.ndarray:
        """For each member, the weighted share of these values at the nodes nearest to it."""
        owners = group.distances.owners[self.ends[self.counted]]
        sums = np.bincount(owners + 1, self.weights[self.counted] * values, len(self.ends) + 1)
        return sums[group.members + 1] / self.total

    def worth(self, group: Sited) -> np.ndarray:
        """How much the loss would rise without each member."""
        first, second = map(self.losses, group.distances[:2])
        with np.errstate(invalid="ignore"):
            return self.by_owner(group, np.nan_to_num(second - first, nan=0, posinf=inf))

    def centrality(self, loss: float) -> float:
        return max(0.0, 1 - loss) if self.loss.is_harmonic else 1 / max(loss, _LEAST_MEAN)

    def figure(self, loss: float) -> float:
        """What the answer states: the mean distance, or the harmonic centrality."""
        return self.centrality(loss) if self.loss.is_harmonic else loss

    def ratio(self, loss: float, bound: float) -> float:
        """The share of the optimum that a loss has, if none is below `bound`."""
        if loss <= bound:
            return 1.0
        return max(0.0, (1 - loss) / (1 - bound) if self.loss.is_harmonic else bound / loss)

    def bound_for(self, loss: float, ratio: float) -> float:
        """The bound that would prove this ratio."""
        return 1 - (1 - loss) / ratio if self.loss.is_harmonic else ratio * loss
