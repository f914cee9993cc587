"""Turn a source that Spark should read into a Spark DataFrame."""

from collections.abc import Callable
from typing import Any

from centra_spark.errors import InputError


def in_the_lake(
    source: Any, session: Callable[[], Any] | None, where: str | None = None, is_trips: bool = False
) -> Any:
    """Return the source as it should be read. `session` gives Spark, and is None on threads."""
    if where is not None:
        raise InputError("--trips-where cannot filter this source. Filter the trips beforehand.")
    return source
