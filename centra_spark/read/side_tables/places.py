"""What the ids in a table of trips stand for: the graph's nodes, or zones."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from centra_spark.graph.csr import Graph
from centra_spark.graph.lookup import find_positions
from centra_spark.graph.zones import Zones
from centra_spark.read.numbers import Column
from centra_spark.read.roles import Roles
from centra_spark.read.side_tables.common import find_nodes


class Places(NamedTuple):
    """The nodes and the zones that are on offer, until `settle` leaves one of the two."""

    graph: Graph
    zones: Zones | None = None
    only_zones: bool = False

    def find(self, ids: Column) -> np.ndarray:
        """Return each id's number as a zone, if there are zones, or else as a node; or -1."""
        if self.zones is None:
            return find_nodes(self.graph, ids)
        numbers = find_positions(self.zones.ids, ids)
        return np.where(np.append(np.diff(self.zones.starts), 0)[numbers] > 0, numbers, -1)

    def has(self, ids: Sequence[Any]) -> np.ndarray:
        """Whether each id is a zone or a node."""
        return np.asarray((self.find(list(ids)) >= 0) | (find_nodes(self.graph, list(ids)) >= 0))

    def settle(self, roles: Roles, ends: Sequence[int], columns: Sequence[Column]) -> "Places":
        """Decide between zones and nodes: by --zones, by the columns' names, or by their ids."""
        names, nodes = " ".join(roles.bare[end] for end in ends), Places(self.graph)
        if self.zones is None or self.only_zones or "zone" in names or "taz" in names:
            return self
        if any(word in names for word in ("node", "stop", "station")):
            return nodes
        as_zones, as_nodes = (np.concatenate(list(map(one.find, columns))) for one in (self, nodes))
        if (as_zones >= 0).sum() < (as_nodes >= 0).sum():
            if 2 * (as_zones >= 0).sum() > (as_nodes >= 0).sum():
                roles.note("their ends are nodes, since not all of them are zones", "--zones")
            return nodes
        both = (as_zones >= 0) & (as_nodes >= 0)
        first, end = self.zones.starts[as_zones[both]], self.zones.starts[as_zones[both] + 1]
        differ = (end - first > 1) | (self.zones.nodes[first] != as_nodes[both])
        if differ.any() and (as_zones >= 0).sum() == (as_nodes >= 0).sum():
            roles.note("their ends are the node table's zones, and not nodes", "--zones")
        return self
