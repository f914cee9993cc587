"""GML files, through NetworkX."""

from __future__ import annotations

import re
import warnings

from centra_spark.errors import InputError
from centra_spark.read.edges import Edges
from centra_spark.read.formats.networks import from_networkx
from centra_spark.read.options import Options
from centra_spark.read.text.file import TextFile
from centra_spark.words import first_line


def read_gml(file: TextFile, options: Options) -> Edges:
    try:
        import networkx
    except ImportError:
        raise InputError(
            f"{file.name}: reading GML needs NetworkX. Install it with: pip install networkx"
        ) from None
    text = file.document(growth=25).decode()
    # NetworkX refuses a repeated edge unless the file declares a multigraph.
    text = re.sub(r"(?m)^[ \t]*graph\s*\[", "\\g<0> multigraph 1 ", text, count=1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = networkx.parse_gml(text, label=None)
    except MemoryError:
        raise
    except Exception as error:  # NetworkX lets a malformed file raise whatever it happens to
        raise InputError(
            f"{file.name}: can't read it as GML ({first_line(error)}). "
            "Fix the file, or pass another --format."
        ) from None
    labels = [str(label) for _, label in graph.nodes(data="label") if label not in (None, "")]
    names = labels if len(set(labels)) == len(graph) else [str(node) for node in graph]
    return from_networkx(file.name, graph).named(["GML", *file.describe()], options, names)
