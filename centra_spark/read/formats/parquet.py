"""Parquet files, and folders of Parquet parts, partitioned or not."""

from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow import dataset

from centra_spark.errors import InputError
from centra_spark.read.edges import Edges, reading_as
from centra_spark.read.options import Options
from centra_spark.read.tables import Table, arrow_rows, columns_of, read_table
from centra_spark.words import counted


def read_parquet(root: Path, parts: list[Path], where: str, options: Options) -> Edges:
    options.allow_only("format src dst", where, "Parquet")
    edges = read_table(parquet_table(root, parts, where), options)
    edges.how[:0] = ["Parquet", *([counted(len(parts), "part")] if len(parts) > 1 else [])]
    return edges


def parquet_table(root: Path, parts: list[Path], where: str) -> Table:
    reading = partial(reading_as, where, "Parquet", "Check that it is complete")
    with reading():
        source = dataset.dataset(
            [part.absolute().as_posix() for part in parts],
            format="parquet",
            partitioning="hive" if root.is_dir() else None,
            partition_base_dir=root.absolute().as_posix(),
        )

    def fetch(positions: list[int]) -> list[pa.ChunkedArray]:
        names = [source.schema.names[position] for position in positions]
        with reading():
            _check_same_types(where, source, names)
            return list(source.to_table(columns=names).columns)

    def sample(count: int) -> list[list[str]]:
        with reading():
            return arrow_rows(source.head(count))

    return Table(columns_of(where, source.schema), fetch, sample=sample)


def _check_same_types(where: str, source: dataset.Dataset, names: list[str]) -> None:
    """Refuse parts whose column types differ, since Arrow's cast would turn "007" into 7."""
    for part in source.get_fragments():
        for field in part.physical_schema:
            if field.name in names and field.type != source.schema.field(field.name).type:
                raise InputError(
                    f'{where}: column "{field.name}" is {field.type} in {Path(part.path).name}, '
                    "and of another type elsewhere. Keep only the parts of one table in the folder."
                )
