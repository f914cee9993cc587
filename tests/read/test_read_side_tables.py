"""Trips, node tables and lists of edges, in each form that they come in."""

import json

import numpy as np
import pyarrow as pa
import pytest
from conftest import real_road

from centra_spark import InputError, read_graph
from centra_spark.read.side_tables.demand import read_demand
from centra_spark.read.side_tables.nodes import read_node_table
from centra_spark.read.side_tables.pairs import read_pairs

pd = pytest.importorskip("pandas")

GRAPH = read_graph([(1, 2), (2, 3), (3, 4), (2, 4)], directed=True)
TOWNS = read_graph([("Elm", "Ash"), ("Ash", "Yew")])
TRIPS = {(1, 2): 5.0, (1, 3): 1.5, (3, 1): 2.0}
FRAME = pd.DataFrame([(*pair, n) for pair, n in TRIPS.items()], columns=["o", "d", "tonnes"])
TNTP = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 8.5\n~ note\nOrigin 1\n1 : 0; 2:5;\n3 : 1.5;\n"


@pytest.fixture
def saved(tmp_path):
    def save(source):
        if not isinstance(source, str):
            return source
        (tmp_path / "table.txt").write_text(source)
        return tmp_path / "table.txt"

    return save


def trips_of(source, graph=GRAPH):
    demand = read_demand(source, graph)
    pairs = zip(graph.ids_of(demand.origins), graph.ids_of(demand.destinations), strict=True)
    return dict(zip(pairs, demand.volumes.tolist(), strict=True))


def by_id(values, graph=GRAPH):
    return dict(zip(graph.ids_of(range(graph.nodes)), values.tolist(), strict=True))


@pytest.mark.parametrize(
    "source",
    [
        "origin,destination,trips\n1,2,3\n3,1,2\n1,3,1.5\n1,2,2\n4,4,9\n2,1,0\n",
        "1 2 5\n1 3 1.5\n3 1 2\n",
        "Survey\n\nflow;d_zone_id;o_zone_id;km\n5;2;1;7\n1,5;3;1;7\n2;1;3;7\n",
        "von,nach,Anzahl\n1,2,5\n1,3,1.5\n3,1,2\n",
        ",origin,destination,mode,tonnes\n0,1,2,a,5\n1,1.0,3,b,1.5\n2,3,1,a,2\n",
        "zone,1,2,3\n1,,5,1.5\n2,0,,0\n3,2,0,\n",
        "Morning peak\n\n,1,2,3,\n1,0,5,1.5,\n3,2,0,0,\n",
        ",3,2,1\n3,0,0,2\n1,1.5,5,0\n",
        TNTP + "Origin\t3\n 1 : 2.0\n",
        FRAME,
        FRAME.set_index(["o", "d"])["tonnes"],
        FRAME.pivot(index="o", columns="d", values="tonnes").fillna(0),
        pa.Table.from_pandas(FRAME),
        TRIPS,
        list(FRAME.itertuples(index=False, name=None)),
    ],
    ids=lambda source: str(source)[:20],
)
def test_every_form_gives_the_same_trips(saved, source):
    assert trips_of(saved(source)) == TRIPS


@pytest.mark.parametrize("header", ["", "a,b\n", "start_station,end_station\n"])
def test_a_row_with_no_volume_is_one_trip(saved, header):
    found = trips_of(saved(f"{header}Yew,Elm\nElm,Ash\nElm,Ash\n"), TOWNS)
    assert found == {("Yew", "Elm"): 1, ("Elm", "Ash"): 2}


def test_an_accent_may_be_written_either_way():
    graph = read_graph([("Z\u00fcrich", "Gene\u0300ve")])
    assert list(trips_of([("Zu\u0308rich", "Gen\u00e8ve")], graph).values()) == [1]


def test_a_duration_is_no_volume(saved):
    assert trips_of(saved("trip_id,from,to,duration\n7,1,2,600\n")) == {(1, 2): 1}


def test_row_order_changes_no_digit():
    rng = np.random.default_rng(0)
    table = pa.table([*rng.integers(1, 5, (2, 500)), rng.random(500)], ["src", "dst", "trips"])
    first, second = (read_demand(table.take(rng.permutation(500)), GRAPH) for _ in range(2))
    assert all(np.array_equal(a, b) for a, b in zip(first[:4], second[:4], strict=True))
    assert (np.diff(first.origins * 4 + first.destinations) > 0).all()
    assert first.same_ends + first.volumes.sum() == pytest.approx(sum(table["trips"].to_pylist()))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("from,to,trips\n1,2,3\n\n1,9,3\n", 'line 4: destination "9" is no node'),
        ("8,9\n1,2\n", 'line 1: origin "8" is no node'),
        ("from,to,trips\n1,2,3\n1,2,-1\n", "line 3: the volume, -1, is negative"),
        ("from,to,trips\n1,2,3\n1,3,\n", "line 3: the volume is missing"),
        ("from,to,tonnes\n1,2,3\n1,3,4\n1,4,x\n", 'line 4: volume "x" is not a number'),
        ("from;to;trips\n1;2;950\n1;3;1.200\n", 'line 3: the point in "1.200" could mark'),
        ("trip_id,x,y\n1,2,3\n", "which columns hold the trips' ends"),
        ("from,to,trips\n1,2,3\n1,3\n", "line 3: the row has 2 fields.* Fix the table"),
        ("from,to,cars,vans\n1,2,3,4\n", "which column holds the volume"),
        ("from,to,trips\n1,1,3\n1,2,0\n", "no trip between two different nodes"),
        (",1,2\n1,0,1\n1,1,0\n", 'line 3: the matrix has origin "1" twice'),
        (TNTP + "Origin 3\n1 : 2; 7 : 1;\n", 'line 8: destination "7"'),
        (TNTP + "Origin 3\n1 : 2; 2 :", "line 8: .* is neither"),
        (FRAME.assign(tonnes=[1, None, 2]), "row 2: the volume is missing"),
        (pd.DataFrame(np.ones((3, 3))), "could be a matrix"),
        (np.ones((4, 4)), "an array has no labels"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_trips_are_refused_by_row(saved, source, message):
    with pytest.raises(InputError, match=message):
        read_demand(saved(source), GRAPH)


def test_trips_that_fall_short_of_their_total_say_so(saved):
    assert "declares 8.5 trips but lists 6.5" in read_demand(saved(TNTP), GRAPH).description


def test_spark_sums_trips_and_hides_no_bad_row(spark):
    schema = "origin int, destination int, trips string"
    rows = [(1, 2, "3"), (1, 2, "2"), (1, 3, "1.5"), (3, 1, "2")]
    frame = spark.createDataFrame(rows, schema).coalesce(1)
    assert trips_of(frame) == TRIPS
    with pytest.raises(InputError, match='from "1" to "2": the volume, -1, is negative'):
        read_demand(spark.createDataFrame([*rows, (1, 2, "-1")], schema).coalesce(1), GRAPH)


def points(**extra):
    features = [
        {"properties": {"id": n, "people": 10 * n}, "geometry": {"type": "Point", "coordinates": p}}
        for n, p in {1: [7, 1], 2: [7, 2, 300], 3: [7, 3], 4: [7, 4], 9: [7, 9]}.items()
    ]
    return {"type": "FeatureCollection", **extra, "features": features}


ROWS = [(n, 7, n, 10 * n) for n in (4, 3, 9, 2, 1)]
NODES = pd.DataFrame(ROWS, columns=["node", "x", "y", "people"])


@pytest.mark.parametrize(
    ("source", "degrees"),
    [
        (NODES.to_csv(), False),
        (
            NODES.set_axis(["taz", "Longitude", "Latitude", "People"], axis=1).to_csv(index=False),
            True,
        ),
        (
            "Node\tX\tY\tpeople\t;\n" + "".join("{} {} {} {} ;\n".format(*row) for row in ROWS),
            False,
        ),
        (json.dumps(points()), True),
        (points(crs={"properties": {"name": "site grid"}}), False),
        (NODES.set_index("node").rename_axis("osmid").assign(street_count=3), False),
        (NODES.set_index("node").rename_axis(None), False),
    ],
    ids=lambda value: str(value)[:20],
)
def test_every_form_gives_the_same_nodes(saved, source, degrees):
    table = read_node_table(saved(source), GRAPH)
    assert by_id(table.numbers("people", "--cost", True)) == {1: 10, 2: 20, 3: 30, 4: 40}
    assert by_id(table.coordinates.y) == {1: 1, 2: 2, 3: 3, 4: 4}
    assert table.coordinates.degrees is degrees
    assert "passed over 1 row" in table.description


def test_columns_keep_their_kind(saved):
    text = "id,name,zip,people\n5,Elm,01234,7\n6,Ash,99999,\n"
    table, (elm, ash, yew) = (
        read_node_table(saved(text), TOWNS),
        TOWNS.find_numbers(["Elm", "Ash", "Yew"]),
    )
    assert json.dumps(table.columns_of([elm, ash, yew])) == json.dumps(
        {"id": [5, 6, None], "zip": ["01234", "99999", None], "people": [7, None, None]}
    )
    assert table.columns_of([[ash, elm]])["dst_zip"] == ["01234"]
    assert by_id(table.numbers("people", "--cost", np.arange(3) == elm), TOWNS)["Elm"] == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id,w\n9,x\n1,1\n2,-2\n3,1\n4,1\n",
            'line 4, node "2": the "w" for --cost, -2, is negative',
        ),
        ("id,w\n1,1\n2,\n3,1\n4,1\n", 'line 3, node "2": the "w" for --cost is missing'),
        ("id,w\n1,1\n2,1\n3,1\n", 'no row for node "4"'),
        ("id,w\n1,1\n2,1\n1,1\n", 'line 4: node "1" has a second row'),
        ("id,w\n7,1\n8,2\n", "no column names the graph's nodes"),
        ("people,w\n900,1\n3,2\n750,3\n", "no column names the graph's nodes"),
        ("id,w,new_id\n7,1,1\n8,2,2\n", 'Pass --node-id "new_id", since "id" names no node'),
        ("id,v\n1,1\n", 'no column "w" for --cost'),
        ("w,v\n1,1\n2,1\n3,1\n4,1\n", "names the column of ids"),
        ('{"features": [{"geometry": {"type": "Polygon", "coordinates": []}}]}', "feature 1"),
        ('{"features": [\n{"geo', "line 2: the JSON is cut off"),
        (None, "Pass --node-table"),
    ],
)
def test_a_bad_node_table_is_refused_by_row(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_node_table(saved(text), GRAPH).numbers("w", "--cost", True)


@pytest.mark.parametrize("source", ["2,4\n1,2\n", "u v\n2 4\n1 2\n", "n,to,from\n0,4,2\n1,2,1\n"])
def test_pairs_keep_their_order(saved, source):
    tails, heads, *_ = read_pairs(f"@{saved(source)}", GRAPH, "--given")
    assert (GRAPH.ids_of(tails), GRAPH.ids_of(heads)) == ([2, 1], [4, 2])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1,2\n4,2\n", 'line 2: the graph has no edge from "4" to "2", only one the other way'),
        ("8,9\n1,2\n", 'line 1: end "8" is no node'),
        ([(1, 2), (1, 4)], 'row 2: the graph has no edge from "1" to "4". Fix'),
        ([1, 2], "is not a pair"),
    ],
)
def test_a_pair_must_be_an_edge(saved, source, message):
    with pytest.raises(InputError, match=message):
        read_pairs(saved(source), GRAPH, "--given")


@pytest.mark.parametrize(
    ("city", "nodes", "total"),
    [
        ("Anaheim", "anaheim_nodes.geojson", 104_694.4),
        ("SiouxFalls", "SiouxFalls_node.tntp", 360_600),
    ],
)
def test_published_cities(city, nodes, total):
    graph = read_graph(real_road(f"{city}_net.tntp"))
    assert read_demand(real_road(f"{city}_trips.tntp"), graph).volumes.sum() == pytest.approx(total)
    assert np.isfinite(read_node_table(real_road(nodes), graph).coordinates.x).all()
