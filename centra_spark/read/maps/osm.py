"""Read the streets of an OpenStreetMap file, in PBF or XML.

osmium finds the ways and their points, and writes them as lines of text in its OPL format, which
Arrow takes apart. No Python runs for each way or point.
"""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from centra_spark.errors import InputError
from centra_spark.graph.arrays import as_arrow, as_numpy, as_strings
from centra_spark.read.edges import Edges, reading_as, require_geo
from centra_spark.read.maps.layers import unpacked
from centra_spark.read.maps.lines import Layer, join_lines
from centra_spark.read.maps.shapes import Lines
from centra_spark.read.maps.tags import Tags, as_mask, extracted
from centra_spark.read.options import Options
from centra_spark.read.text.file import TextFile
from centra_spark.words import counted

_COLUMNS = ("name", "ref", "highway", "oneway", "maxspeed", "lanes", "junction", "bridge", "tunnel")
_ESCAPE = re.compile(r"%([0-9a-f]+)%")


def read_osm(file: TextFile, options: Options) -> Edges:
    where, mode = file.name, options.mode or "drive"
    require_geo(where, "osmium", "pyproj")
    format = "osm" if file.head().lstrip().startswith("<") else "pbf"
    with unpacked(file) as path, reading_as(where, "OpenStreetMap data", "Download it again"):
        ways = _ways(path, format)
        if len(ways):
            ways = ways.take(as_arrow(np.flatnonzero(_tags(ways).open_to(mode))))
        if not len(ways):
            raise InputError(
                f"{where}: it has no way that is open to --mode {mode}. Check the extract, or "
                "pass another --mode."
            )
        lines, cut_off = _lines(ways["nodes"].combine_chunks(), path, format)
    if not len(lines.rows):
        raise InputError(f"{where}: it has ways, but not their nodes. Export it with both.")
    asked = [name for name in (*options.values.values(), options.edge_id) if name]
    columns = {"osm_id": pc.utf8_slice_codeunits(ways["id"], 1).cast(pa.int64())}
    for key in dict.fromkeys([*_COLUMNS, *asked]):
        if (values := _values(ways, key)).null_count < len(ways):
            columns[key] = values
    layer = Layer(
        where, pa.table(columns), lambda row: f"{where}, way {columns['osm_id'][row]}", _tags(ways)
    )
    edges = join_lines(layer, lines, options, mode)
    edges.how[:0] = [f"OpenStreetMap for --mode {mode}"]
    edges.notes += [f"{counted(cut_off, 'way')} cut off by the extract"] * bool(cut_off)
    edges.notes += ["turn restrictions are not modelled"] * (mode != "walk")
    return edges


def _ways(path: Path, format: str) -> pa.Table:
    """The highways, with the columns `id`, `tags` and `nodes` as OPL writes them."""
    import osmium

    def reader(kind: Any) -> Any:
        return osmium.io.Reader(osmium.io.File(str(path), format), kind)

    locations = osmium.NodeLocationsForWays(index := osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with TemporaryDirectory(prefix="centra-") as folder:
        text = Path(folder, "ways")
        with reader(
            osmium.osm.NODE
        ) as nodes:  # A pass of their own, since Overpass puts them last.
            osmium.apply(nodes, locations)
        target = osmium.io.File(str(text), "opl,locations_on_ways=true,add_metadata=false")
        with reader(osmium.osm.WAY) as ways, osmium.SimpleWriter(target) as writer:
            osmium.apply(ways, osmium.filter.KeyFilter("highway"), locations, writer)
        index.clear()
        if not text.stat().st_size:
            return pa.table({})
        names = ["id", "tags", "nodes"]
        return csv.read_csv(
            text,
            csv.ReadOptions(column_names=names, block_size=1 << 24),
            csv.ParseOptions(delimiter=" ", quote_char=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )


def _tags(ways: pa.Table) -> Tags:
    return Tags(lambda key: _values(ways, key), len(ways))


def _values(ways: pa.Table, key: str) -> pa.Array:
    texts = ways["tags"].combine_chunks()
    has = pc.match_substring_regex(texts, pattern := f"(?:^T|,){re.escape(key)}=")
    found = extracted(texts.filter(has), pattern + "(?P<value>[^,]*)").dictionary_encode()
    words = [
        _ESCAPE.sub(lambda code: chr(int(code[1], 16)), word)
        for word in found.dictionary.to_pylist()
    ]
    nulls = pa.nulls(len(ways), pa.large_string())
    return pc.replace_with_mask(nulls, has, as_strings(words).take(found.indices))


def _lines(listed: pa.Array, path: Path, format: str) -> tuple[Lines, int]:
    """The stretches of the ways whose nodes the file has, and how many ways lack some."""
    lists = pc.split_pattern(pc.utf8_slice_codeunits(listed, 2), ",n")  # Nn1x2.5y3.5,n2xy
    ways, texts = as_numpy(pc.list_parent_indices(lists)), lists.flatten()
    ways, texts = (
        ways[as_mask(is_node := pc.binary_length(texts).cast(pa.bool_()))],
        texts.filter(is_node),
    )
    halves = pc.split_pattern(texts, "x").flatten()
    nodes = as_numpy(halves[::2].cast(pa.int64()))
    is_known = ~as_mask(is_bare := pc.ends_with(texts, "y"))
    points = np.full((len(nodes), 2), np.nan)
    numbers = pc.split_pattern(halves[1::2].filter(pc.invert(is_bare)), "y").flatten()
    points[is_known] = as_numpy(numbers.cast(pa.float64())).reshape(-1, 2)
    if len(drawn := np.flatnonzero(nodes < 0)):
        places = _new_nodes(path, format)
        points[drawn] = [places.get(node, (np.nan, np.nan)) for node in nodes[drawn].tolist()]
        is_known = ~np.isnan(points[:, 0])
    starts = (np.diff(ways, prepend=-1) != 0) | ~is_known
    lines = Lines(points, np.cumsum(starts) - 1, ways[starts], True, nodes)
    return lines.only(is_known), len(np.unique(ways[~is_known]))


def _new_nodes(path: Path, format: str) -> dict[int, tuple[float, float]]:
    """The nodes that were drawn in an editor. Their ids are negative, which the index skips."""
    import osmium

    nodes: Any = osmium.FileProcessor(osmium.io.File(str(path), format), osmium.osm.NODE)
    return {one.id: (one.lon, one.lat) for one in nodes if one.id < 0 and one.location.valid()}
