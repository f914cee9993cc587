"""Read files, tables and Python objects into a `Graph`. `FORMATS` lists the file formats."""

from pkgutil import resolve_name
from typing import Any, NamedTuple


class Format(NamedTuple):
    """A file format: how to recognize it in a file's first 64 KiB, and which function reads it."""

    title: str
    reader: str  # in `formats`, or with a colon in `maps`: (file, options) -> Edges
    suffixes: str = ""
    start: str = ""  # proves the format, whatever the file's name
    hint: str = ""  # must be found too, where the suffix also names plain edge lists
    takes: str = "encoding"  # the options on layout that have a meaning
    parts: bool = False  # it may be a folder; its reader takes all the files and checks options


XML_ROOT = r"\s*((<!--([^-]|-(?!->))*-->|<(?!!--)[?!][^>]*>)\s*)*<(\w+:)?"
_DIMACS_PROBLEM = r"\s*(c([ \t].*)?\n\s*)*p[ \t]+[a-z]+([ \t]+\d+){2}[ \t]*\n"
# With no problem line, every line must be an arc, or a comment that could not be an edge.
_DIMACS_ARCS = (
    r"\s*(c(?![ \t]+\S+[ \t]+\d[\d. \t]*\n)([ \t].*)?\n\s*)*"
    r"((a[ \t]+\d+[ \t]+\d+[ \t]+\S+|e[ \t]+\d+[ \t]+\d+)[ \t]*\n\s*(c([ \t].*)?\n\s*)*)+\Z"
)
_GRAPH = "encoding edge_id crs"
_SPLIT = "encoding delimiter"
_GDAL, _LINES = "tables:read_file", "src dst mode"

FORMATS = {
    "edgelist": Format("an edge list", "edgelist.read_edge_list", parts=True),
    "csv": Format("CSV", "edgelist.read_edge_list", parts=True),
    "matrix": Format(
        "a matrix", "edgelist.read_adjacency_matrix", takes="encoding delimiter header"
    ),
    "parquet": Format("Parquet", "parquet.read_parquet", ".parquet", "PAR1\x15", parts=True),
    "metis": Format("a METIS file", "metis.read_metis", ".graph .metis"),
    "mtx": Format(
        "a Matrix Market file", "matrices.read_matrix_market", ".mtx", r"(?i)\s*%+\s*MatrixMarket"
    ),
    "konect": Format(
        "a KONECT file",
        "konect.read_konect",
        start=r"\s*%\s*(sym|asym|bip)([ \t]+[a-z]+)?[ \t]*\n",
    ),
    "dimacs": Format(
        "a DIMACS file",
        "dimacs.read_dimacs",
        ".gr .col .clq .dimacs",
        f"{_DIMACS_PROBLEM}|{_DIMACS_ARCS}",
        hint=r"(?m)^[ \t]*(p[ \t]+[a-z]+|[ae][ \t]+\d+)[ \t]+\d",
    ),
    "tntp": Format(
        "a TNTP file",
        "tntp.read_tntp",
        ".tntp",
        r"(?i)\s*(~.*\n\s*)*<(NUMBER OF|FIRST THRU|END OF META)|\s*node\s+x\s+y\s*;",
        hint=r"(?m)^[ \t]*[<~]",
        takes="encoding edge_id",
    ),
    "graphml": Format(
        "GraphML", "graphml.read_graphml", ".graphml", XML_ROOT + r"graphml\b", takes=_GRAPH
    ),
    "gml": Format(
        "GML", "gml.read_gml", ".gml", r"\s*((#|Creator|Version).*\n\s*)*graph\s*\[", takes=_GRAPH
    ),
    "gexf": Format("GEXF", "gexf.read_gexf", ".gexf", XML_ROOT + r"gexf\b", takes=_GRAPH),
    "pajek": Format(
        "a Pajek file",
        "pajek.read_pajek",
        ".net .paj",
        r"(?i)\s*([%#].*\n\s*)*\*(vertices|network)\s",
        hint=r"(?im)^\*(vertices|arcs|edges)\b",
    ),
    "sif": Format(
        "a SIF file",
        "sif.read_sif",
        ".sif",
        hint=r"(?m)^[ \t]*[^\s,;#][^\s,;]*([ \t,;]+[^\s,;]+){2}",
        takes=_SPLIT,
    ),
    "adjlist": Format(
        "an adjacency list", "adjlist.read_adjlist", ".adjlist", r"#.*\n+# GMT .*\n+#", takes=_SPLIT
    ),
    "osm": Format(
        "OpenStreetMap data",
        "osm:read_osm",
        ".osm .pbf",
        XML_ROOT + r"osm\b|\n?\n\tOSMHeader|[\x0b-\x0f]\n\tOSMHeader",
        takes="mode edge_id",
    ),
    "gpkg": Format("a GeoPackage", _GDAL, ".gpkg", "SQLite format 3", takes=_LINES),
    "shp": Format(
        "a shapefile", _GDAL, ".shp", r"(?s)'\n.{1,4}\xe8\x03", takes=f"{_LINES} encoding"
    ),
    "fgb": Format("FlatGeobuf", _GDAL, ".fgb", r"fgb\x03fgb", takes=_LINES),
    "geojson": Format(
        "GeoJSON",
        _GDAL,
        ".geojson .geojsonl .geojsons",
        r'[\s\x1e]*\{(\s*"type"\s*:\s*"Feature"|(?s:.)*?"type"\s*:\s*"FeatureCollection"|\s*"features")',
        takes=_LINES,
    ),
    "json": Format(
        "JSON",
        "nodelink.read_node_link",
        ".json",
        r'\s*(\{\s*"|\[\s*[\[{])',
        hint=r'"(links|edges)"\s*:',
        takes=_GRAPH,
    ),
    "xlsx": Format(
        "a workbook",
        "excel.read_workbook",
        ".xlsx .xlsm",
        r"(?s)PK\x03\x04.*?xl/(work|_rels|theme|styles|shared)",
        hint=r"\APK",
        takes="src dst header",
    ),
    "npz": Format(
        "SciPy's .npz", "matrices.read_npz", start=r"(?s)PK\x03\x04.{,90}\.npy", takes=""
    ),
}


def holds_only_graphs(format: str) -> bool:
    """Whether a file of this format cannot be read as rows of text."""
    return format in ("npz", "graphml", "gexf") or ":" in FORMATS[format].reader


def from_maps(name: str) -> Any:
    """Load "module:function" from `maps`, which builds on the readers that hand over to it."""
    return resolve_name(f"centra_spark.read.maps.{name}")
