"""Parquet or ORC parts as one Spark DataFrame, with the columns that the driver would give them."""

import re
from functools import reduce
from typing import Any

from pyspark.sql import types

from centra_spark.errors import InputError
from centra_spark.storage.filesystem import spark_errors_as_os_errors
from centra_spark.storage.globs import for_hadoop, join
from centra_spark.storage.parts import Steps
from centra_spark.words import quoted

STRICT = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def total_bytes(spark: Any, files: list[str]) -> int:
    sizes = spark.read.format("binaryFile").load(files)
    return int(sizes.selectExpr("sum(length)").collect()[0][0] or 0)


def merged_parts(spark: Any, format: str, base: str, parts: list[Steps], where: str) -> Any:
    """Read the parts below `base`. A column is null in the rows of a part that lacks it."""
    folders = _folder_columns(parts)
    options = STRICT | {"mergeSchema": "true"} | ({"basePath": base} if folders else {})

    def read(files: list[str]) -> list[Any]:
        try:
            with spark_errors_as_os_errors():
                frame = spark.read.load(files, format, **options)
                fields = frame.schema.fields
        except OSError as error:
            # Spark merges no int32 with int64, so such parts are read apart, and united after.
            if len(files) == 1 or not re.search(r"(?i)merg(e|ing)", str(error)):
                raise
            return read(files[: len(files) // 2]) + read(files[len(files) // 2 :])
        if not folders:
            return [frame]
        if not folders.keys() <= {field.name for field in fields}:
            raise InputError(f"{where}: its column=value folders do not form one table. Name one.")
        typed = [types.StructField(one.name, folders.get(one.name, one.dataType)) for one in fields]
        return [spark.read.load(files, format, types.StructType(typed), **options)]

    frames = read([for_hadoop(join(base, *steps), []) for steps in parts])
    _check_same_kinds(frames, where)
    return reduce(lambda one, other: one.unionByName(other, allowMissingColumns=True), frames)


def _folder_columns(parts: list[Steps]) -> dict[str, types.DataType]:
    """Type the columns that folders name as integers or text. Spark would read stop=12D as 12.0."""
    columns: dict[str, types.DataType] = {}
    for folder in {folder for steps in parts for folder in steps[:-1] if "=" in folder}:
        name, _, value = folder.partition("=")
        if value == _NO_VALUE or (re.fullmatch(r"-?\d+", value) and abs(int(value)) < 2**31):
            columns.setdefault(name, types.IntegerType())
        else:
            columns[name] = types.StringType()
    return columns


def _check_same_kinds(frames: list[Any], where: str) -> None:
    """Refuse parts whose columns differ in more than width, since a union would cast "007" to 7."""
    kinds: dict[str, str] = {}
    for field in (field for frame in frames for field in frame.schema.fields):
        kind = re.sub(r"^(tiny|small|big)int$", "int", field.dataType.simpleString())
        kind = "double" if kind == "float" else kind
        if kinds.setdefault(field.name.casefold(), kind) != kind:
            raise InputError(
                f"{where}: column {quoted(field.name)} is {kind} in one part, and of another type "
                "elsewhere. Keep only the parts of one table in the folder."
            )
