import json
import re
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from made_results import RESULT, made, with_links

from centra_spark import InputError, Result, maximize, read_graph
from centra_spark.output import map as maps
from centra_spark.output import picture, report
from centra_spark.output.summary import summarize
from centra_spark.read.side_tables.coordinates import Coordinates

PLACES = {"Oslo": (0, 60), "Lima": (2, 60), "Pune": (2, 60.5), "Rome": (0, 60.5)}
RING = [("Oslo", "Lima"), ("Lima", "Pune"), ("Pune", "Rome"), ("Rome", "Oslo")]


def drawn(members, places=PLACES, degrees=False, edges=RING, traffic=None):
    graph = read_graph(edges)
    names = graph.ids_of(range(graph.nodes))
    x, y = np.array([places.get(name, (np.nan, np.nan)) for name in names], float).T
    tails = np.repeat(names, np.diff(graph.outgoing.offsets).astype(int))
    arcs = zip(tails, graph.ids_of(graph.outgoing.targets), strict=True)
    uncovered = np.array([(traffic or {}).get(arc, 0.0) for arc in arcs])
    numbers = np.vectorize(names.index)(members).reshape(len(members), -1)
    return maps.draw_map(graph, Coordinates(x, y, degrees), numbers, uncovered)


def lines_of(shade):
    moves = np.array(re.findall(r"-?\d+", shade["lines"]), int).reshape(-1, 2)
    return (moves.cumsum(axis=0) * shade["step"]).reshape(-1, 4).tolist()


def test_north_is_up_and_both_directions_shade_a_line():
    traffic = {("Oslo", "Lima"): 0.03, ("Lima", "Oslo"): 0.04, ("Rome", "Oslo"): 0.01}
    found = drawn(["Pune"], traffic=traffic)
    assert (found["size"], found["members"]) == ([2000, 500], [[[2000, 0]]])
    assert {shade["up_to"]: lines_of(shade) for shade in found["shades"]} == {
        0.002: [[0, 0, 2000, 0], [2000, 0, 2000, 500]],
        0.005: [],
        0.01: [[0, 0, 0, 500]],
        0.02: [],
        0.05: [],
        0.1: [[0, 500, 2000, 500]],
    }
    assert "lonlat" not in found


@pytest.mark.parametrize("west", [0, 179])
def test_degrees_of_longitude_are_shorter_in_the_north(west):
    places = {name: ((x + west + 180) % 360 - 180, y) for name, (x, y) in PLACES.items()}
    found = drawn(["Lima"], places, degrees=True)
    assert found["size"] == [2000, pytest.approx(1000, rel=0.01)]
    assert found["members"][0][0][0] == 2000


def test_a_stray_node_does_not_shrink_the_map():
    places = {node: (500 + node % 8, 500 + node // 8) for node in range(64)} | {64: (0, 0)}
    found = drawn([7, 65], places, edges=[(node, node + 1) for node in range(65)])
    assert (found["members"], found["unplaced"]) == ([[[2000, 2000]], None], 2)


def test_nodes_all_in_one_place_make_no_map():
    assert drawn(["Oslo"], dict.fromkeys(PLACES, (1, 1))) is drawn(["Oslo"], {}) is None


def test_any_network_fits_the_allowance(monkeypatch):
    assert sum(maps._SHADE_BYTES) * 4 / 3 < 2.5e6  # in base64, with room for the rest of the page
    monkeypatch.setattr(maps, "_SHADE_BYTES", (9_000,) * 6)
    rng = np.random.default_rng(0)
    graph = read_graph(pa.table(list(rng.integers(0, 5_000, (2, 20_000))), ["src", "dst"]))
    coordinates = Coordinates(*rng.random((2, graph.nodes)), False)
    found = maps.draw_map(graph, coordinates, np.arange(3), rng.random(2 * graph.edges) ** 4)
    assert all(1_000 < len(shade["lines"]) <= 9_000 for shade in found["shades"][:-1])


def test_numbers_do_not_cover_each_other():
    svg = ElementTree.fromstring(picture.map_svg(summarize(made(map=drawn(["Oslo"] * 30)))))
    circles = svg.findall(".//{*}circle")
    centres = np.array([complex(float(one.get("cx")), float(one.get("cy"))) for one in circles])
    gaps = np.abs(centres[:, None] - centres)[np.triu_indices(30, 1)]
    assert gaps.min() >= 2 * float(circles[0].get("r"))
    assert list(svg.itertext()) == list(map(str, range(1, 31)))


def test_a_run_shades_what_neither_its_group_nor_the_given_nodes_see():
    line = [(node, node + 1) for node in range(6)]
    places = pa.table({"id": range(7), "x": range(0, 2100, 300), "y": [0] * 7})
    trips = {(0, 2): 60, (2, 4): 32, (6, 5): 8}
    result = maximize(line, 1, demand=trips, node_table=places, given=[3], samples=500, quiet=True)
    assert result.map["members"] == [[[pytest.approx(2000 / 6, abs=0.1), 0]]]
    assert result.map["given"] == [[[1000, 0]]]
    quiet, *_, busiest = result.map["shades"]
    assert len(lines_of(quiet)) == 5
    assert (busiest["up_to"], lines_of(busiest)) == (0.1, [[1667, 0, 2000, 0]])


def test_longitude_and_latitude_give_geojson(tmp_path):
    result = with_links(map=drawn(RING[:3], degrees=True), columns={"src_name": ["<a>", "b", None]})
    result.save(tmp_path)
    assert Result.load(tmp_path) == result
    assert "A map of the network" in report.fragment(result)
    first, *_ = json.loads((tmp_path / "group.geojson").read_text())["features"]
    assert first["geometry"] == {"type": "LineString", "coordinates": [[0, 60], [2, 60]]}
    assert {"rank": 1, "src": "Oslo", "src_name": "<a>"}.items() <= first["properties"].items()

    RESULT.save(tmp_path, overwrite=True)
    assert not (tmp_path / "group.geojson").exists()
    (tmp_path / "group.geojson").write_text("mine")
    with pytest.raises(InputError, match="centra did not write"):
        result.save(tmp_path, overwrite=True)
