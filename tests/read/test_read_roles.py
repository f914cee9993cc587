"""Columns that are named, known or guessed, in tables of trips, nodes and zones."""

import sys

import numpy as np
import pytest
from conftest import CASES
from graph_views import saved

from centra_spark import InputError, Result, maximize, read_graph, score
from centra_spark.read.side_tables.demand import read_demand
from centra_spark.read.side_tables.nodes import read_node_table
from centra_spark.read.side_tables.trip_columns import TripOptions

pd = pytest.importorskip("pandas")

GRAPH = read_graph([(1, 2), (2, 3), (3, 4)])
TABLES = CASES / "tables"


def read(source, **asked):
    demand = read_demand(source, GRAPH, asked=TripOptions(**asked))
    pairs = zip(GRAPH.ids_of(demand.origins), GRAPH.ids_of(demand.destinations), strict=True)
    trips = dict(zip(pairs, demand.volumes.tolist(), strict=True))
    return trips, [one["option"] for one in demand.guesses]


@pytest.mark.parametrize(
    ("text", "volume", "guesses"),
    [
        ("tripduration,start station id,end station id\n600,1,3\n", 1, ["--volume"]),
        ("DOLocationID,PULocationID,fare_amount\n3,1,9.5\n", 1, ["--volume"]),
        ("o_name,o_id,d_name,d_id,commuters\nElm,1,Ash,3,7\n", 7, ["--volume"]),
        ("dtaz,otaz,trips,cars\n3,1,7,2\n", 7, []),
        ("destination,home_zone,flow\n3,1,7\n", 7, []),
        ("origin,destination,ds\n1,3,20250301\n", 1, ["--volume"]),
        ("origin,destination,amount\n1,3,7\n", 7, ["--volume"]),
        ("origin,destination,persons_per_day\n1,3,7\n", 7, ["--volume"]),
        ("Start station,End station,Duration (ms),Bike number\n1,3,900,7\n", 1, ["--volume"]),
        ("Sum of n,Column Labels,,\nRow Labels,2,3,Grand Total\n1,,7,7\nGrand Total,,7,7\n", 7, []),
        ("zone,name,2,3\n1,Elm,0,7\n2,Ash,0,0\n", 7, []),
        ("zone,3,Total\n1,7,7\n2,0,0\n", 7, []),
        ("von,nach\n1,3\n", 1, ["--trip-from and --trip-to"]),
        ("Morning peak,,,\n,3,99,Total\n1,7,0,7\n98,,,0\nTotal,7,0,7\n", 7, []),
        ('"","X1","X3"\n"1",0,7\n', 7, []),
        ("origin\\destination,2,3\n1,-,7\n", 7, []),
    ],
)
def test_trips_as_people_keep_them(tmp_path, text, volume, guesses):
    assert read(saved(tmp_path, text)) == ({(1, 3): volume}, guesses)


@pytest.mark.parametrize(
    ("text", "mentions", "asked"),
    [
        ("from,to,cars,vans\n1,3,7,2\n", '--volume "cars"', {"volume": "cars"}),
        ("work,flat,n\n3,1,7\n", "--trip-from", {"trip_from": "flat", "trip_to": "work"}),
        ("destination,1,2\n3,7,0\n", "--trip-from columns", {"trip_from": "columns"}),
        ("o,d,trips\n1,3,7\n1,9,2\n,2,1\n", "--skip-unmatched", {"skip_unmatched": True}),
        (
            "o_zone,d_zone,o_node,d_node,trips\n2,4,1,3,7\n",
            '--trip-from "o_node" --trip-to "d_node"',
            {"trip_from": "o_node"},
        ),
    ],
)
def test_a_refusal_names_the_table_and_what_settles_it(tmp_path, text, mentions, asked):
    path = saved(tmp_path, text)
    with pytest.raises(InputError) as refused:
        read(path)
    assert str(refused.value).startswith(f"--demand {path}") and mentions in str(refused.value)
    assert read(path, **asked)[0] == {(1, 3): 7}


@pytest.mark.parametrize("text", ["", "# none\n", "origin,destination,trips\n"])
def test_an_empty_table_has_no_trips(tmp_path, text):
    with pytest.raises(InputError, match=r"--demand .* there are no trips"):
        read(saved(tmp_path, text))


def test_a_pivot_by_destination():
    frame = pd.DataFrame({"origin": [1, 2], "destination": [3, 4], "trips": [7, 1]})
    pivot = frame.pivot(index="destination", columns="origin", values="trips")
    with pytest.raises(InputError, match="--trip-from columns"):
        read(pivot)
    assert read(pivot, trip_to="destination")[0] == {(1, 3): 7, (2, 4): 1}
    assert read(pivot.T)[0] == {(1, 3): 7, (2, 4): 1}


def partitioned(folder):
    frame = pd.DataFrame({"origin": [1, 1, 1], "destination": 3, "batch": [5, 5, 6]})
    frame.to_parquet(folder / "trips", partition_cols=["batch"])
    return folder / "trips"


def test_a_partition_is_no_volume(tmp_path):
    assert read(partitioned(tmp_path))[0] == {(1, 3): 3}


def test_spark_frames(tmp_path, spark):
    assert read(spark.read.parquet(str(partitioned(tmp_path))))[0] == {(1, 3): 3}
    if spark.catalog.functionExists("st_geomfromwkb"):
        point = "st_geomfromwkb(X'0101000000000000000000F03F0000000000000040')"
        frame = spark.range(1, 5).selectExpr("id", "id AS people", f"{point} AS shape")
        assert read_node_table(frame, GRAPH).numbers("people", "--cost").sum() == 10


def test_omx(tmp_path, monkeypatch):
    h5py, path = pytest.importorskip("h5py"), tmp_path / "trips.omx"
    with h5py.File(path, "w") as store:
        store["data/cars"] = np.array([[0, 7, 0], [2, 0, 0], [0, 0, 0]])
        store["data/vans"] = np.ones((3, 3))
        store["lookup/taz"] = [4, 1, 99]
    assert read(f"{path}#cars") == ({(4, 1): 7, (1, 4): 2}, [])
    with pytest.raises(InputError, match=r'"cars", "vans".*#NAME'):
        read(path)
    with pytest.raises(InputError, match='row 3, column 1: origin "99"'):
        read(f"{path}#vans")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="to read OMX, run: pip install h5py"):
        read(f"{path}#cars")


def test_sheets(tmp_path):
    pytest.importorskip("openpyxl")
    with pytest.raises(InputError, match='"nodes" is none of the sheets "edges", "trips"'):
        read_graph(f"{TABLES / 'model.xlsx'}#nodes")
    with pytest.raises(InputError, match="no sheets"):
        read_graph(f"{TABLES / 'line.csv'}#edges")
    assert read_graph(saved(tmp_path, "1 2\n", "a#b")).edges == 1


@pytest.mark.parametrize(
    "text",
    [
        "OBJECTID,pop\n1,5\n2,5\n3,5\n",
        ",a,b\n0,5,5\n1,5,5\n2,5,5\n3,5,5\n",
        "id,N\n1,4\n2,3\n3,2\n4,1\n",
    ],
)
def test_row_numbers_are_no_ids(tmp_path, text):
    with pytest.raises(InputError, match=r"--node-table .*--node-id"):
        read_node_table(saved(tmp_path, text), GRAPH)


def test_tntp_coordinates(tmp_path):
    path = saved(tmp_path, "Node\tXcoord\tYcoord\t;\n1\t5\t6\t;\n2\t7\t8\t;\n")
    assert np.nansum(read_node_table(path, GRAPH).coordinates.x) == 12


def test_a_gmns_folder_and_the_guesses_of_its_result(tmp_path):
    for name, case in (("link", "numline"), ("node", "zones-node")):
        saved(tmp_path, (TABLES / f"{case}.csv").read_text(), f"{name}.csv")
    asked = {"demand": TABLES / "zones-demand.csv", "quiet": True}
    result = maximize(tmp_path, 2, output=tmp_path / "out", **asked)
    assert set(result.nodes) <= {3, 4} and result.centrality == 1 and result.map
    (guess,) = Result.load(tmp_path / "out").guesses
    assert guess["option"] == "--weight"
    assert guess["guess"] in str(result).partition("\n\n")[0]
    assert guess["guess"] in (tmp_path / "out" / "report.html").read_text()
    assert score(read_graph(tmp_path, weight="length"), [4], **asked).guesses is None


@pytest.mark.parametrize(
    "option", ["trip_from", "trip_to", "volume", "zones", "skip_unmatched", "node_id"]
)
def test_an_option_without_its_table_is_refused(option):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')} has no meaning without"):
        maximize(GRAPH, 1, quiet=True, **{option: "yes"})


def test_ids_that_could_be_zones_or_nodes():
    nodes = pd.DataFrame({"node_id": [1, 2, 3, 4], "zone_id": [1, None, None, 2]})
    asked = {"demand": [(1, 2)], "node_table": nodes, "exact": True, "quiet": True}
    as_zones, as_nodes = (score(GRAPH, [3], zones=one, **asked) for one in (None, "none"))
    assert (as_zones.centrality, as_nodes.centrality) == (1, 0)
    assert "--zones" in as_zones.guesses[0]["option"] and as_nodes.guesses is None


def test_the_sheet_of_the_graph_is_not_guessed_to_hold_the_trips(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(path := tmp_path / "model.xlsx") as book:
        pd.DataFrame({"from": [1, 2], "to": [2, 3]}).to_excel(book, sheet_name="A", index=False)
        pd.DataFrame({2: [1, 0], 3: [5, 1]}, [1, 2]).to_excel(book, sheet_name="B")
    with pytest.raises(InputError, match=r"holds the graph.*#NAME"):
        read_demand(path, read_graph(path))
    assert read_demand(f"{path}#B", read_graph(path)).volumes.sum() == 7


def test_a_matrix_of_one_column_is_not_taken_for_a_list(tmp_path):
    (tmp_path / "trips.csv").write_text(",3\n1,5\n2,4\n")
    with pytest.raises(InputError, match="matrix of one column"):
        score([(1, 2), (2, 3), (3, 4), (4, 5)], [2], demand=tmp_path / "trips.csv")


@pytest.mark.slow
def test_an_unknown_zone_that_is_a_node_points_to_zones_none(tmp_path):
    nodes = saved(tmp_path, "node_id,zone_id\n1,1\n2,1\n3,4\n4,4\n", "nodes.csv")
    asked = {"node_table": nodes, "quiet": True}
    trips = saved(tmp_path, "orig_taz,dest_taz,trips\n1,4,5\n1,9,2\n", "trips.csv")
    with pytest.raises(InputError, match='"9" is no zone') as refused:
        maximize(GRAPH, 1, demand=trips, **asked)
    assert "--zones none" not in str(refused.value)
    trips = saved(tmp_path, "orig_taz,dest_taz,trips\n1,4,5\n1,3,2\n", "trips.csv")
    with pytest.raises(InputError, match=r'"3" is no zone.*--zones none'):
        maximize(GRAPH, 1, demand=trips, **asked)
    assert maximize(GRAPH, 1, demand=trips, zones="none", **asked).nodes == [2]
