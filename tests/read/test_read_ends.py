"""No graph is misread: which columns are the ends, and whether the rows are edges at all."""

import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import CASES
from graph_views import contents, edges_of, pairs_of, refusal, saved
from layouts import PLAIN, SHIFTED

from centra_spark import InputError, maximize, read_graph
from centra_spark.cli import build_parser
from centra_spark.read import ends

EXPECTED = json.loads((CASES / "reading/expected.json").read_text())
PATH = [("ash", "elm"), ("ash", "yew"), ("fir", "yew")]
TRIPS = pd.DataFrame(
    {"source": [1, 1, 2, 3, 4], "target": [2, 2, 3, 4, 5], "n": [1, 2, 3, 4, 5], "fare": [2] * 5}
)
CHAIN = [(1, 2), (2, 3), (3, 4), (4, 5)]


def as_file(folder, rows):
    return saved(folder, "".join("\t".join(map(str, row)) + "\n" for row in rows))


def pairs_in(rows, src, dst):
    return sorted({(row[src], row[dst]) for row in rows if row[src] != row[dst]})


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_case(case):
    path = CASES / "reading" / case["file"]
    options = vars(build_parser().parse_args(["maximize", str(path), *case["args"]]))
    del options["command"], options["graph"]
    if "or_refusal_mentions" in case and case["file"] != "hash-header.tsv":
        assert case["or_refusal_mentions"] in refusal(path, **options)
        return
    graph = read_graph(path, **options)
    assert [graph.nodes, graph.edges, graph.directed] == [
        case[key] for key in ("nodes", "edges", "directed")
    ]
    assert contents(read_graph(**graph.settings)) == contents(graph)


@pytest.mark.parametrize("name", PLAIN)
def test_ends_in_the_first_columns_are_read(tmp_path, name):
    for size in (12, 400):
        rows = PLAIN[name](random.Random(size), size)
        for source in (as_file(tmp_path, rows), rows):
            found = pairs_of(read_graph(source, directed=True))
            assert {tuple(map(str, pair)) for pair in found} == {
                tuple(map(str, pair)) for pair in pairs_in(rows, 0, 1)
            }


@pytest.mark.parametrize("name", SHIFTED)
def test_ends_in_other_columns_are_found_or_asked_for(tmp_path, name):
    (src, dst), make = SHIFTED[name]
    for size in (24, 400):
        rows = make(random.Random(size), size)
        for source in (as_file(tmp_path, rows), rows):
            if name in ("dates", "numbered names", "tag"):
                assert pairs_of(read_graph(source, directed=True)) == pairs_in(rows, src, dst)
            else:
                assert "--src" in refusal(source)
            named = read_graph(source, directed=True, src=src + 1, dst=dst + 1)
            assert pairs_of(named) == pairs_in(rows, src, dst)


def test_the_first_rows_of_a_large_graph(tmp_path, monkeypatch):
    monkeypatch.setattr(ends, "_SAMPLE_SIZES", (300, 2000))
    rng = random.Random(1)
    pairs = [(rng.randrange(10**5), rng.randrange(10**5)) for _ in range(2100)]
    assert "--src 2 --dst 3" in refusal([(at, *pair) for at, pair in enumerate(pairs)])
    hub_first = [(0, v, v % 400 + 2) for v in range(1, 400)] + [
        (v, v + 1, 3) for v in range(1, 399)
    ]
    assert read_graph(as_file(tmp_path, hub_first)).edges == len(hub_first)


def test_a_column_of_values_is_no_end(tmp_path):
    graph = read_graph(CASES / "reading/time-first.dat", time=1)
    assert (graph.nodes, graph.edges) == (5, 12)


@pytest.mark.parametrize(
    "content",
    [
        "# t i j\n5 elm ash\n6 ash yew\n7 yew fir\n",
        "% time node1 node2\n5 elm ash\n6 ash yew\n7 yew fir\n",
        "#timestamp,caller,callee\n5,elm,ash\n6,ash,yew\n7,yew,fir\n",
        "#node1\tnode2\tnode1_string_id\tnode2_string_id\nelm\tash\t1\t2\nash\tyew\t2\t3\nyew\tfir\t3\t4\n",
        "protein1 protein2 combined_score\nelm ash 900\nash yew 150\nyew fir 400\n",
        "head,relation,tail\nelm,by,ash\nash,by,yew\nyew,on,fir\n",
        ":TYPE,tree:END_ID(Tree),:START_ID(Tree)\nBY,elm,ash\nBY,ash,yew\nBY,yew,fir\n",
        "_id,_labels,_start,_end\n,,elm,ash\n,,ash,yew\n,,yew,fir\n",
        '"V1" "V2"\n"1" "elm" "ash"\n"5" "ash" "yew"\n"7" "yew" "fir"\n',
        "from\tto\tkm\n1\telm\tash\t3\n2\tash\tyew\t4\n3\tyew\tfir\t5\n",
        '"","V1","V2"\n"1","elm","ash"\n"2","ash","yew"\n"3","yew","fir"\n',
    ],
)
def test_headers_of_the_usual_tools(tmp_path, content):
    assert pairs_of(read_graph(saved(tmp_path, content))) == PATH


def test_neo4j_keeps_kinds_of_node_apart(tmp_path):
    path = saved(tmp_path, ":START_ID(Actor),:END_ID(Film),fee:int\n1,1,5\n2,1,6\n")
    lengths = {("Actor:1", "Film:1"): 5, ("Actor:2", "Film:1"): 6}
    assert edges_of(read_graph(path, weight="fee")) == lengths


def test_gephi_declares_directions(tmp_path):
    path = saved(tmp_path, "Source,Target,Type,Weight\na,b,Directed,1\nb,c,Undirected,2\n")
    for source in (path, pd.read_csv(path), pl.read_csv(path)):
        lengths = edges_of(read_graph(source, weight="weight"))
        assert lengths == {("a", "b"): 1, ("b", "c"): 2, ("c", "b"): 2}
        assert not read_graph(source, directed=False).directed
    assert "line 4" in refusal(saved(tmp_path, "src,dst,type\n" + "a,b,directed\n" * 2 + "b,c,\n"))
    assert not read_graph(saved(tmp_path, "src,dst,type\na,b,directed\nb,c,starred\n")).directed


def test_a_column_of_whole_floats(tmp_path):
    graph = read_graph(saved(tmp_path, "1.0,2\n2.0,3\n3.0,4\n4.0,5\n"))
    assert pairs_of(graph) == CHAIN
    assert graph.ids_of(graph.numbers_of(["2.0", "2", 2.0], "--given")) == [2, 2, 2]
    for ends_of in ("{}\t{},0\n", "{} {:.18e}\n"):
        assert (
            pairs_of(read_graph(saved(tmp_path, "".join(ends_of.format(*e) for e in CHAIN))))
            == CHAIN
        )
    assert 'line 3: id "NaN"' in refusal(saved(tmp_path, "1,2.0\n2,3.0\n3,NaN\n"))
    assert pairs_of(read_graph(saved(tmp_path, "1.0,2.0\n"))) == [("1.0", "2.0")]


def test_a_first_row_of_counts(tmp_path):
    rows = "1 2\n2 3\n3 4\n4 1\n1 3\n2 4\n"
    graph = read_graph(saved(tmp_path, "4 6\n" + rows))
    assert (graph.nodes, graph.edges, "count of nodes and edges" in graph.description) == (
        4,
        6,
        True,
    )
    assert read_graph(saved(tmp_path, "4 6\n" + rows), header=False).edges == 7
    assert read_graph(saved(tmp_path, "3 3\na b\nb c\nc a\n")).nodes == 3
    assert "may be a count" in read_graph(saved(tmp_path, "4 3\n" + rows[:12])).description
    assert "count" not in read_graph(saved(tmp_path, rows)).description.rpartition(":")[2]
    for first in ("4\n", "4 4 6\n", "4 6\n1 2 9\n"):
        assert "is a count of nodes" in refusal(saved(tmp_path, first + rows))


@pytest.mark.parametrize(
    ("content", "mentions"),
    [
        ("0 2.5 0\n2.5 0 4\n0 4 0\n", "--format matrix"),
        ("1 7 7 3\n7 1 2 2\n7 2 1 5\n3 2 5 1\n", "--format matrix"),
        ("0,1,2,3\n0,5,0,2\n5,0,3,0\n0,3,0,0\n2,0,0,0\n", "--format matrix"),
        ("1 0 1 1\n0 1 0 0\n1 1 0 0\n", "matrix"),
        (",tea,jam\nann,1,0\nbob,1,1\ncat,0,1\n", "matrix"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "matrix"),
        (",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\n", "4 columns and 3 rows"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1\n", "line 4"),
        ("id,a,b,c\na,0,5,0\nb,5,0,7\nsea,0,7,0\n", 'the row "sea"'),
        ("id,a,b,c\na,0,5,0\nb,5,0,7\nc,0,#REF!,0\n", 'line 4, column "b"'),
        ("a 0 5 0 2\nb 5 0 7 0\nc 0 7 0 0\nd 2 0 0 0\n", "on its rows alone"),
        ("ann 0 1 1\nbob 1 0 0\ncat 1 1 0\n", "matrix"),
        (",a,b,Total\na,0,1,1\nb,1,0,1\nTotal,1,1,2\n", "totals"),
        ("1 2 3 4 5\n2 3 4 5 6\n", "sources and the targets"),
        ("id,x,y\n1,5,7\n2,6,8\n", "--src"),
        ("8.5 47.3\n8.6 47.1\n8.7 47.2\n", "fractions"),
        ("id,friend,age\n1,2,30\n1,3,31\n2,3,45\n3,4,50\n", '--src "id" --dst "friend"'),
        ("src,dst,m\na,b,900\nb,c,1,200\n", "thousands"),
        ("1 2 3\n2 3\n3 4 5 6\n", "adjlist"),
    ],
)
def test_rows_that_are_no_edges(tmp_path, content, mentions):
    assert mentions in refusal(saved(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        ",1,2,3\n1,0,2.5,0\n2,2.5,0,4\n3,0,4,0\n",
        "Distances\n\nkm;1;2;3;\n3;;4;-;\n1;-;2,5;;\n2;2,5;-;4;\n",
        "\t1\t2\t3\n1\t0\n2\t2.5\t0\n3\tinf\t4\t0\n",
        "   1   2 3\n1   0 2.5 0\n2 2.5   0 4\n3   0   4 0\n",
        '"X1" "X2" "X3"\n"1" NA 2.5 NA\n"2" 2.5 NA 4\n"3" NA 4 NA\n',
        "#,1,2,3\n1,0,2.5,0\n2,,0,4\n3,,,0\n",
        "0 1 2 3\n1 0 2.5 0\n2 2.5 0 4\n3 0 4 0\n",
    ],
)
def test_labelled_matrices(tmp_path, content):
    graph = read_graph(saved(tmp_path, content), weight="weight")
    assert (graph.directed, edges_of(graph)) == (False, {(1, 2): 2.5, (2, 3): 4})


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("name", [int, "n{}".format, lambda node: (node, "x")])
def test_a_matrix_gives_the_graph_that_it_was_made_from(tmp_path, kind, name):
    network = nx.relabel_nodes(nx.gnm_random_graph(7, 6, 3, directed=kind is nx.DiGraph), name)
    nx.set_edge_attributes(network, 0.5, "weight")
    frame, truth = nx.to_pandas_adjacency(network), read_graph(network, weight="weight")
    assert contents(read_graph(frame.iloc[::-1], weight="weight")) == contents(truth)
    if not isinstance(name(0), tuple):
        path = saved(tmp_path, frame.to_csv())
        for source in (path, pd.read_csv(path), pd.read_csv(path, index_col=0), pl.read_csv(path)):
            assert contents(read_graph(source, weight="weight")) == contents(truth)
    for rows in (frame.to_numpy(), frame.to_numpy().tolist()):
        assert "adjacency matrix" in refusal(rows)


def test_a_bare_matrix_is_read_on_request():
    assert pairs_of(read_graph(CASES / "reading/matrix-bare.csv", format="matrix")) == CHAIN


@pytest.mark.parametrize(
    "source",
    [
        TRIPS.groupby(["source", "target"]).sum(),
        TRIPS.groupby(["source", "target"]).size(),
        TRIPS.groupby(["source", "target"]).sum().rename_axis(["a", "b"]),
        TRIPS.groupby(["source", "target"])[["n"]].sum().rename_axis(["caller", "callee"]),
        TRIPS.groupby(["source", "target"])[["n"]].sum().rename_axis([None, None]),
        TRIPS.set_index("source"),
        TRIPS.set_index(["n", "fare"]),
        pd.concat({"x": TRIPS, "y": TRIPS})[["source", "target"]].set_axis(["p", "q"], axis=1),
        [[1, 2, 3, 4] * 2, [2, 3, 4, 5] * 2],
        np.array([[1, 2, 3, 4] * 2, [2, 3, 4, 5] * 2]),
        pl.from_pandas(TRIPS).lazy(),
        (pd.Series([1, 2, 3, 4] * 2), pd.Series([2, 3, 4, 5] * 2)),
        [("source", "target"), *CHAIN],
        [
            ["", 1, 2, 3, 4, 5],
            *([u, *(int(abs(u - v) == 1) for v in range(1, 6))] for u in range(1, 6)),
        ],
    ],
)
def test_ends_in_python_objects(source):
    assert pairs_of(read_graph(source)) == CHAIN


def test_python_objects_that_could_mean_two_things():
    sums = TRIPS.groupby(["source", "target"]).sum().rename_axis(["caller", "callee"])
    assert "in its index" in refusal(sums)
    assert pairs_of(read_graph(sums, src="caller", dst="callee")) == CHAIN
    for rows in ([[1, 2, 3, 4], [2, 3, 4, 5]], np.array([[1, 2, 3, 4], [2, 3, 4, 5]])):
        assert "sources and the targets" in refusal(rows)


def test_an_edge_frame_of_osmnx():
    index = pd.MultiIndex.from_tuples([(7, 8, 0), (7, 8, 1), (8, 9, 0)], names=["u", "v", "key"])
    columns = {"osmid": [[1, 2], 3, 4], "oneway": True, "name": "Elm St", "length": [5.0, 3.0, 1.0]}
    graph = read_graph(pd.DataFrame(columns, index), weight="length")
    assert (graph.directed, edges_of(graph)) == (True, {(7, 8): 3, (8, 9): 1})


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["yew", "fir", "elm", "ash", "oak"])])
def test_polars_categories(kind):
    frame = pl.DataFrame(PATH, {"src": kind, "dst": kind}, orient="row")
    assert contents(read_graph(frame)) == contents(read_graph(PATH))


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_tuples_in_files_are_their_text(tmp_path, delimiter):
    grid, path = nx.grid_2d_graph(2, 3), tmp_path / "grid.txt"
    nx.write_edgelist(grid, path, delimiter=delimiter, data=delimiter == " ")
    assert pairs_of(read_graph(path)) == sorted((str(u), str(v)) for u, v in grid.edges)


@pytest.mark.parametrize("middle", [(0, 1), 7, "7"])
def test_python_gets_its_own_ids_back_and_files_their_text(tmp_path, middle):
    pairs = [("a", middle), (middle, (1, "b")), (3, middle)]
    for source in (pairs, pd.DataFrame(pairs)):
        graph = read_graph(source)
        assert graph.ids_of(graph.numbers_of([middle, str(middle), 3], "")) == [middle, middle, 3]
    result = maximize(pairs, 1, samples=50, output=tmp_path / "out", quiet=True)
    assert result.nodes == [middle]
    assert json.loads((tmp_path / "out/result.json").read_text())["nodes"] == [str(middle)]
    with pytest.raises(InputError, match="no node"):
        graph.numbers_of([(9, 9)], "--given")
