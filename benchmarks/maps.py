"""From an OpenStreetMap extract to a routable graph: against OSMnx and pyrosm, and at ten times
the size. The peers read local files only.

Larger extracts are copies of the given one, side by side. Times are of reading and building, after
each tool's imports. OSMnx reads no PBF, so it is handed XML that holds only the ways for cars.
"""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks import suite

_TIMED = """
import json, sys, time, warnings
warnings.simplefilter("ignore")
{}
path, start, cpu = sys.argv[1], time.perf_counter(), time.process_time()
{}
print(json.dumps([time.perf_counter() - start, time.process_time() - cpu, *size]))
"""
TOOLS = {
    "centra_spark": (
        "import osmium, scipy.sparse.csgraph, centra_spark.read.graph, centra_spark.read.maps.osm",
        "graph = centra_spark.read_graph(path); size = graph.nodes, graph.edges",
    ),
    "pyrosm": (
        "import igraph, pyrosm",
        "osm = pyrosm.OSM(path); nodes, edges = osm.get_network('driving', nodes=True)\n"
        "graph = osm.to_graph(nodes, edges, retain_all=True)\n"
        "size = graph.vcount(), graph.ecount()",
    ),
    "osmnx": (
        "import osmnx",
        "graph = osmnx.graph_from_xml(path, retain_all=True); size = len(graph), len(graph.edges)",
    ),
}
_NEXT_IDS = 10**11


def write_copies(source: Path, copies: int, target: Path) -> None:
    """Write the nodes and ways this many times, each copy a degree east of the last."""
    import osmium

    text = target.with_suffix(".opl")
    plain = osmium.io.File(str(text), "opl,add_metadata=false")
    with osmium.SimpleWriter(plain, overwrite=True) as writer:
        osmium.apply(osmium.io.Reader(str(source), osmium.osm.NODE | osmium.osm.WAY), writer)
    rows = [line.split(" ") for line in text.read_text().splitlines()]
    with text.open("w") as file:
        for kind, copy in ((kind, copy) for kind in "nw" for copy in range(copies)):
            shift = copy * _NEXT_IDS
            for id, tags, *rest in (row for row in rows if row[0][0] == kind):
                if kind == "n":
                    rest[0] = f"x{(float(rest[0][1:]) + copy + 180) % 360 - 180:.7f}"
                else:
                    nodes = (int(one[1:]) + shift for one in rest[0][1:].split(",") if one)
                    rest[0] = "N" + ",".join(f"n{node}" for node in nodes)
                print(f"{kind}{int(id[1:]) + shift} v1 {tags}", *rest, file=file)
    with osmium.SimpleWriter(
        osmium.io.File(str(part := target.with_suffix(".part")), "pbf"), overwrite=True
    ) as writer:
        osmium.apply(str(text), writer)
    part.rename(target)
    text.unlink()


def write_roads_as_xml(source: Path, target: Path) -> None:
    """Write the ways that we read for cars, and their nodes."""
    import osmium

    from centra_spark import read_graph

    links = read_graph(source).links
    assert links is not None
    ways = osmium.FileProcessor(source, osmium.osm.WAY)
    with osmium.BackReferenceWriter(target, source, overwrite=True) as writer:
        for way in ways.with_filter(osmium.filter.IdFilter(links.columns["osm_id"].to_pylist())):
            writer.add(way)


def measure(tool: str, path: Path, copies: int, repeats: int) -> list[Any]:
    command = [sys.executable, "-c", _TIMED.format(*TOOLS[tool]), path]
    runs = [suite.run(command) for _ in range(repeats)]
    (seconds, cpu, nodes, arcs), run = sorted((one.result, one) for one in runs)[repeats // 2]
    return [
        tool, copies, f"{nodes:,}", f"{arcs:,}", f"{seconds:.2f} s", f"{cpu:.2f} s",
        f"{run.seconds:.2f} s", f"{run.megabytes:,.0f}",
    ]  # fmt: skip


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("extract", type=Path, help="an .osm.pbf")
    parser.add_argument("--copies", type=int, default=3, help="of it, for the comparison")
    options = parser.parse_args()
    stem, copies = options.extract.name.partition(".")[0], options.copies
    small, large = (options.scratch / f"{stem}-{n}.osm.pbf" for n in (copies, 10 * copies))
    for path, count in ((small, copies), (large, 10 * copies)):
        if not path.exists():
            write_copies(options.extract, count, path)
    if not (xml := small.with_suffix("")).exists():
        write_roads_as_xml(small, xml)
    cases = [
        ("centra_spark", small, copies, options.repeats),
        ("centra_spark", large, 10 * copies, options.repeats),
        *[("pyrosm", small, copies, options.repeats)] * bool(find_spec("pyrosm")),
        *[("osmnx", xml, copies, 1)] * bool(find_spec("osmnx")),
    ]
    header = "tool | copies | nodes | arcs | time | CPU | with imports | peak MiB"
    suite.print_table(header, (measure(*case) for case in cases))


if __name__ == "__main__":
    main()
