"""A small real run on streets that have ids, names and shapes."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from centra_spark import maximize, read_graph
from centra_spark.graph.edges import find_arcs
from centra_spark.graph.links import Links, Shapes


def town(names=("High Street", "Mill Lane", "Ring Road"), **options):
    """A run on three streets by the equator, a hundredth of a degree long, of which one bends."""
    ends = np.array([[0, 1], [1, 2], [2, 3]])
    places = pa.table({"id": range(4), "lon": [0, 0.01, 0.02, 0.03], "lat": [0.0] * 4})
    points = [(0, 0), (0.01, 0), (0.01, 0), (0.015, 0.01), (0.02, 0), (0.02, 0), (0.03, 0)]
    graph = read_graph(ends, directed=False)
    ends = graph.find_numbers(ends.ravel().tolist()).reshape(-1, 2)
    rows = np.zeros(6, np.int64)
    for way in (ends, ends[:, ::-1]):
        rows[find_arcs(graph, *way.T)] = range(3)
    columns = pa.table({"way": [7, 2**53 + 1, 9], "name": names, "gain": ["a", "b", "c"]})
    shapes = Shapes(np.array([0, 2, 5, 7]), np.array(points, float))
    links = Links(rows, columns, ("way",), "name", shapes, ends)
    trips = {(0, 2): 50, (2, 1): 30, (3, 2): 15, (0, 1): 5}
    options = {"k": 1, "choose": "edges", "demand": trips, "node_table": places} | options
    return maximize(replace(graph, links=links, credit="© <b>Mappers</b>"), quiet=True, **options)
