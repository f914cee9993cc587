"""Read the sites that --given and the like name in a file or a frame: as ids, or as points."""

import os
import re
from pathlib import Path
from typing import Any

from centra_spark.errors import InputError

_OF_TABLES = re.compile(
    r"(?i)\.(gpkg|shp|zip|fgb|(geo)?json|geojson[ls]|(geo)?parquet|xls[xm]|gz|bz2|xz|zst)$"
)
_MAGIC = (b"PAR1", b"SQLite format 3", b"fgb\x03", b"PK\x03\x04")


def ids_in_file(path: str, option: str) -> list[str]:
    """Read a file with one id a line."""
    try:
        content = _decoded(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"{option}: cannot read {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{option}: {path} is not UTF-8. Save it so.") from None
    return [line.strip() for line in content.splitlines() if line.strip()]


def _decoded(data: bytes, errors: str = "strict") -> str:
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors)


def is_frame(source: Any) -> bool:
    if source is None or isinstance(source, str | os.PathLike | list):
        return False
    from centra_spark.read.objects import is_a, is_spark_frame  # slow to import, and seldom needed

    is_series = is_a(source, "geopandas", "GeoSeries")
    return is_spark_frame(source) or is_series or hasattr(source, "columns")


def is_elsewhere(path: str) -> bool:
    """Whether this names a remote file, a catalog's table, or a layer or sheet."""
    return bool(re.search(r"://|^table:|#", path))


def may_hold_points(path: str) -> bool:
    """Whether a file is more than a list of ids. A pipe is not, since it can be read only once."""
    from centra_spark.read.side_tables.located import WKT, names_coordinates

    local = Path(path).expanduser()
    if not local.is_file():
        return local.is_dir() or (not local.exists() and is_elsewhere(path))
    try:
        with local.open("rb") as file:
            start = file.read(8192)
    except OSError:
        return False
    text = _decoded(start, "replace")
    if _OF_TABLES.search(path) or start.startswith(_MAGIC) or re.match(r'\s*\{\s*"', text):
        return True
    rows = (re.split(one, line) for line in text.splitlines()[:20] for one in ("[,;\t|]", " +"))
    has_shapes = WKT.search(text) or re.search(r"\b0[01][0-9A-Fa-f]{40}", text)
    return bool(has_shapes) or any(map(names_coordinates, rows))
