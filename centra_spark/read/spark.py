"""A Spark DataFrame as a table, on classic Spark or on Spark Connect."""

from typing import Any

from pyspark.sql import types

from centra_spark.errors import InputError
from centra_spark.read.columns import Columns
from centra_spark.read.numbers import Column
from centra_spark.read.tables import Table
from centra_spark.storage.gather import gather
from centra_spark.words import quoted

_SCALARS = (
    types.NumericType,
    types.BooleanType,
    types.NullType,
    types.TimestampType,
    types.TimestampNTZType,
    types.DateType,
)


def spark_table(frame: Any, where: str) -> Table:
    if frame.isStreaming:
        raise InputError(f"{where}: a stream has no last row. Pass a batch DataFrame.")
    fields = frame.schema.fields
    numeric = [isinstance(field.dataType, types.NumericType) for field in fields]

    def fetch(positions: list[int]) -> list[Column]:
        for field in (fields[position] for position in positions):
            if not (_is_string(field) or isinstance(field.dataType, _SCALARS)):
                raise InputError(
                    f"{where}: column {quoted(field.name)} is of type "
                    f"{field.dataType.simpleString()}. Cast it to a number or a string."
                )
        renamed = frame.toDF(*(f"c{position}" for position in range(len(fields))))
        table = gather(renamed.select(*(f"c{position}" for position in positions)), where)
        return list(table.columns) if len(table) else [[] for _ in positions]

    return Table(Columns(where, [field.name for field in fields], numeric), fetch)


def _is_string(field: Any) -> bool:
    return isinstance(field.dataType, types.StringType | types.VarcharType | types.CharType)
