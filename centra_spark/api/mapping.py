"""The map of a result: where the group lies, and the traffic that it catches and misses."""

from typing import Any

import numpy as np

from centra_spark.api.inputs import Inputs
from centra_spark.solve.answer import Answer
from centra_spark.solve.problem import Work


def map_of(inputs: Inputs, work: Work, group: np.ndarray) -> dict[str, Any] | None:
    """The result's `map`, or None if the nodes have no coordinates."""
    if not inputs.has_table or inputs.node_table.coordinates is None:
        return None
    from centra_spark.output.map import draw_map  # Most runs have no map.
    from centra_spark.solve.traffic import uncovered_on_arcs

    with work.progress.phase("map"):
        uncovered = uncovered_on_arcs(work.problem, group)
        members, given = map(inputs.items.ends, (group, inputs.given))
        return draw_map(inputs.graph, inputs.node_table.coordinates, members, uncovered, given)


def map_entries(inputs: Inputs, work: Work, answer: Answer) -> dict[str, Any]:
    """The keywords of a `Result` that hold its map."""
    return {"map": map_of(inputs, work, answer.group[0])}
