"""Measures: each is a way to draw a random set of items, called a hyper-edge."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from centra_spark.measures.base import Measure
    from centra_spark.measures.descriptions import Description
    from centra_spark.measures.listing.base import Lister

# The values of --measure. They are named and not imported, so that `--help` loads no library.
MEASURES = {
    "betweenness": "centra_spark.measures.descriptions:BETWEENNESS",
    "coverage": "centra_spark.measures.descriptions:COVERAGE",
    "k-path": "centra_spark.measures.descriptions:K_PATH",
    "triangle": "centra_spark.measures.descriptions:TRIANGLE",
    "reach": "centra_spark.measures.descriptions:REACH",
    "closeness": "centra_spark.measures.descriptions:CLOSENESS",
    "harmonic": "centra_spark.measures.descriptions:HARMONIC",
    "routes": "centra_spark.measures.descriptions:ROUTES",  # what --routes makes of the default
}
ENGINES = ("numba", "numpy")


def description_of(measure: str) -> Description:
    return resolve_name(MEASURES[measure])


def measure_class(measure: str, engine: str) -> type[Measure]:
    """The measure's sampler. This loads its kernels."""
    return resolve_name(description_of(measure).samplers[engine])


def lister_class(measure: str) -> type[Lister]:
    """The lister of a measure that has one. This loads its kernels."""
    return resolve_name(str(description_of(measure).lister))


def solver_of(measure: str) -> Any:
    """The module that solves and rates a measure which is no plain cover problem, or None."""
    name = description_of(measure).solver
    return name and resolve_name(name)
