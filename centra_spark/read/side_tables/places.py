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

_MOSTLY = 0.9  # of the ids that are nodes must be zones too, for them to be taken as zones
_SETTLES = "--zones FILE or --zones none"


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
        says_zones = "zone" in names or "taz" in names
        if self.zones is None or self.only_zones:
            return self
        if not says_zones and any(word in names for word in ("node", "stop", "station")):
            return nodes
        as_zones, as_nodes = (np.concatenate(list(map(one.find, columns))) for one in (self, nodes))
        zone_count, node_count = (len(np.unique(one[one >= 0])) for one in (as_zones, as_nodes))
        if says_zones and zone_count:
            return self
        if zone_count < _MOSTLY * node_count:
            if zone_count:
                roles.note("their ends are nodes, since not all of them are zones", _SETTLES)
            return nodes
        both = (as_zones >= 0) & (as_nodes >= 0)
        first, end = self.zones.starts[as_zones[both]], self.zones.starts[as_zones[both] + 1]
        differ = (end - first > 1) | (self.zones.nodes[first] != as_nodes[both])
        if differ.any() and zone_count <= node_count:
            roles.note("their ends are the node table's zones, and not nodes", _SETTLES)
        return self if differ.any() or zone_count >= node_count else nodes
