"""What every search provides.

A search is a module with `start(arrays, scanned, rng)`, which gives one thread's working memory as
a named tuple, and its variants of the steps below. It adds the edges that it looks at to
`scanned[0]`. Its `NANOSECONDS` says about what each costs, so that a run can weigh its work by
counting, and never by the clock. It may have `prepare(graph, arrays)`, for arrays of its own.
"""

from typing import Any

import numpy as np

from centra_spark.kernels.jit import choice
from centra_spark.paths.dag import Dag, choose_path

NO_PATH = -1


@choice
def find_paths(search: Any, dag: Dag, source: Any, target: Any) -> bool:
    """Leave the shortest paths from source to target in `dag`. False if there are none."""
    raise NotImplementedError


@choice
def find_path(search: Any, dag: Dag, rng: np.ndarray, ends: Any, path: np.ndarray) -> int:
    """Write a uniform shortest path's inner nodes, last first. Returns their number, or NO_PATH."""
    return choose_path(dag, rng, path) if find_paths(search, dag, ends[0], ends[1]) else NO_PATH
