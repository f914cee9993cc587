"""The part of reading trips and nodes that Spark does, before anything reaches the driver."""

from typing import Any

from pyspark.sql import types


def _by_position(frame: Any) -> Any:
    """Rename the columns c0, c1, …, so that users' names stay out of Spark's expressions."""
    return frame.toDF(*(f"c{place}" for place in range(len(frame.columns))))


def first_values(frame: Any, place: int, count: int) -> list[Any]:
    return [row[0] for row in _by_position(frame).select(f"c{place}").take(count)]


def summed_by_pair(frame: Any, ends: tuple[int, int], volume: int | None) -> Any:
    """Sum the volumes of each pair. If one of them is missing or negative, so is the sum."""
    amount = "1" if volume is None else f"c{volume}"
    rows = _by_position(frame).selectExpr(
        f"c{ends[0]} AS origin",
        f"c{ends[1]} AS destination",
        f"coalesce(try_cast(cast({amount} AS string) AS double), double('NaN')) AS trips",
    )
    pairs = rows.selectExpr("*", "trips AS least").groupBy("origin", "destination")
    total = "if(`min(least)` < 0, `min(least)`, `sum(trips)`) AS trips"
    return pairs.agg({"trips": "sum", "least": "min"}).selectExpr("origin", "destination", total)


def as_plain_columns(frame: Any) -> Any:
    """Keep the numeric columns, cast other single values to text, and drop the rest."""
    kept = {
        f"c{at}" if isinstance(field.dataType, types.NumericType) else f"string(c{at})": field.name
        for at, field in enumerate(frame.schema.fields)
        if isinstance(field.dataType, types.AtomicType)
        and not field.dataType.simpleString().startswith(("binary", "geometry", "geography"))
    }
    return _by_position(frame).selectExpr(*kept).toDF(*kept.values())
