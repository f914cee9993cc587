"""Each node's weight as an origin and as a destination, where there is no table of trips."""

import numpy as np

from centra_spark.api.tables import Tables
from centra_spark.errors import InputError
from centra_spark.measures import description_of
from centra_spark.settings import Sampling

Weights = tuple[np.ndarray, np.ndarray]

_SIDES = ("origins", "destinations")
_WIDEST = 1e100


def end_weights(
    tables: Tables, settings: Sampling, ends: dict[str, np.ndarray]
) -> tuple[Weights | None, Weights | None]:
    """The weights of the nodes, and of the places that are too far from any.

    `ends` holds the nodes of --origins and --destinations. A far place is not among those.
    """
    column, nodes = settings.node_weight, np.arange(tables.graph.nodes)
    if settings.demand is not None or (column is None and not ends):
        return None, None
    masks = [np.isin(nodes, ends.get(name, nodes)) for name in _SIDES]
    values = 1.0 if column is None else tables.node_weights(masks[0] | masks[1])
    origins, destinations = (np.where(mask, values, 0.0) for mask in masks)
    both = np.maximum(origins, destinations)
    least = 2 if description_of(settings.measure).joins_pairs else 1
    if not (origins.any() and destinations.any()) or np.count_nonzero(both) < least:
        named = [f"--{name}" for name in ends] + ["--node-weight"] * (column is not None)
        raise InputError(
            f"With {' and '.join(named)}, no trip is left between two different nodes."
        )
    far = tables.places.too_far if tables.places else np.zeros(0)
    if far.max(initial=both.max()) / _WIDEST > both.min(where=both > 0, initial=np.inf):
        raise InputError(
            f"--node-weight: weights over {_WIDEST:g} times apart cannot be "
            "multiplied. Set the least to 0."
        )
    starts, stops = (far * (name not in ends) for name in _SIDES)
    return (origins, destinations), (starts, stops) if len(far) else None
