"""Find a file or a folder of parts, and choose the reader for its format."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from centra_spark.errors import InputError
from centra_spark.read import FORMATS, from_maps
from centra_spark.read.detect import detect_common_format
from centra_spark.read.edges import Edges
from centra_spark.read.options import Options
from centra_spark.read.text.file import MAX_LINE_BYTES, TextFile, line_too_long
from centra_spark.read.text.packing import BLOCK_BYTES, temporary_copy
from centra_spark.storage.parts import Parts, local_parts
from centra_spark.words import quoted

_CONTAINERS = (".xlsx", ".xlsm", ".omx", ".gpkg", ".zip")


def read_path(location: str, options: Options, spark: Any) -> tuple[str, Edges]:
    """Read a file or folder, and return its format and its edges."""
    links, nodes = (os.path.join(location, name) for name in ("link.csv", "node.csv"))
    if all(os.path.isfile(os.path.expanduser(one)) for one in (links, nodes)):  # a GMNS folder
        format, edges = read_path(links, options, spark)
        edges.node_file = nodes
        return format, edges
    location, inner = split_location(location)
    with on_local_disk(location, spark) as (path, parts):
        files = [TextFile(part, name, options.encoding) for part, name in parts.items()]
        if options.format in (None, "shp") and holds_shapefiles(path):
            options.allow_only(f"format {FORMATS['shp'].takes}", location, "a shapefile")
            whole = TextFile(path, location)
            return "shp", from_maps("tables:read_file")(whole, options, "shp", inner)
        format = options.format or detect_common_format(files, location)
        if ":" in (reader := FORMATS[format].reader) and len(files) == 1:
            options.allow_only(f"format {FORMATS[format].takes}", location, FORMATS[format].title)
            if format != "osm":
                return format, from_maps(reader)(files[0], options, format, inner)
            refuse_inner(location, inner)
            return format, from_maps(reader)(files[0], options)
        if inner is not None and format == "xlsx":
            from centra_spark.read.formats.excel import read_workbook

            options.allow_only(f"format {FORMATS[format].takes}", location, "a workbook")
            return format, read_workbook(files[0], options, inner)
        refuse_inner(location, inner)
        return format, _read_as(format, path, files, location, options)


def holds_shapefiles(path: Path) -> bool:
    """Whether this is a folder or a zip with a .shp in it."""
    names = []
    with suppress(OSError, ValueError):
        if path.is_dir():
            names = os.listdir(path)
        else:
            with path.open("rb") as file:
                if file.read(2) == b"PK":
                    import zipfile

                    with suppress(zipfile.BadZipFile, NotImplementedError):
                        names = zipfile.ZipFile(file).namelist()
    return any(name.lower().endswith(".shp") for name in names)


def split_location(location: str) -> tuple[str, str | None]:
    """Split FILE#NAME into the file and its sheet or matrix. A file of that name comes first."""
    if not os.path.exists(os.path.expanduser(location)):
        for mark in re.finditer("#", location):
            file = location[: mark.start()]
            is_remote = "://" in file and file.lower().endswith(_CONTAINERS)
            if is_remote or os.path.isfile(os.path.expanduser(file)):
                return file, location[mark.end() :]
    return location, None


def refuse_inner(location: str, inner: str | None) -> None:
    if inner is not None:
        raise InputError(
            f"{location}: it has no sheets or matrices. Leave out {quoted('#' + inner)}."
        )


@contextmanager
def on_local_disk(location: str, spark: Any) -> Iterator[Parts]:
    """Yield the input's files as local paths. A pipe or a remote file is copied first."""
    path = os.path.expanduser(location)
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        # A pipe can be read only once, and detection needs a look at its start.
        with temporary_copy(_pipe_chunks(path, location), location, Path(path).name) as copy:
            yield Parts(copy, {copy: location})
    else:
        with local_parts(location, spark) as parts:
            yield parts


def _pipe_chunks(pipe: str, location: str) -> Iterator[bytes]:
    line_bytes = 0
    with open(pipe, "rb") as source:
        while chunk := source.read(BLOCK_BYTES):
            line_bytes = 0 if b"\n" in chunk or b"\r" in chunk else line_bytes + len(chunk)
            if line_bytes > MAX_LINE_BYTES:
                raise line_too_long(location)
            yield chunk


def _read_as(name: str, root: Path, files: list[TextFile], where: str, options: Options) -> Edges:
    if not files:
        raise InputError(f"{where}: it is empty, so there are no edges. Check the path.")
    format = FORMATS[name]
    if len(files) > 1 and not format.parts:
        raise InputError(f"{where}: only Parquet and CSV can come in parts. Name one file.")
    module, function = format.reader.split(".")
    read = getattr(import_module(f"centra_spark.read.formats.{module}"), function)
    if name == "parquet":
        if len(files) == 1 and next(files[0].chunks(), b"") and files[0].layers:
            with temporary_copy([files[0].whole(growth=2)], where) as copy:
                edges = read(copy, [copy], where, options)
            edges.how[1:1] = files[0].describe()
            return edges
        return read(root, [file.path for file in files], where, options)
    if format.parts:
        return read(files, where, options)
    options.allow_only(f"format {format.takes}", files[0].name, format.title)
    return read(files[0], options)
