"""DIMACS and TNTP, the formats of road networks."""

import pytest
from conftest import real_road
from graph_views import edges_of, pairs_of, refusal, saved

from centra_spark import maximize, read_graph

LENGTHS = {(1, 2): 5, (2, 4): 7}
LINKS = "\t1\t2\t900\t4\t5\t;\n~ closed: 1 3\n 2 4  900 2 7; \n"


@pytest.mark.parametrize("name", ["a.gr", "a.txt"])
@pytest.mark.parametrize(
    ("content", "nodes", "directed"),
    [
        ("c roads\nc\np sp 5 2\nc arcs\na 1 2 5\n\nc more\na 2 4 7", 5, True),
        ("a 1 2 5\na 2 4 7\n", 3, True),
        ("c two roads\n  a\t1  2 5 \r\n\ta 2 4 7.0\r\n", 3, True),
        ("p edge 4 2\nn 1 9\ne 1 2 5\ne 4 2 7\n", 4, False),
        ("p col 4 2\ne 1 2 5\ne 2 1 5\ne 4 2 7\ne 2 4 7\n", 4, False),
        ("p min 4 2\nn 1 3\na 1 2 0 9 5\na 2 4 0 9 7\n", 4, True),
        ("p tw 4 2\n1 2 5\n2 4 7\n", 4, False),
    ],
)
def test_dimacs(tmp_path, name, content, nodes, directed):
    graph = read_graph(saved(tmp_path, content, name), weight="weight")
    assert (graph.nodes, graph.directed, edges_of(graph)) == (nodes, directed, LENGTHS)


def test_dimacs_may_count_from_zero(tmp_path):
    graph = read_graph(saved(tmp_path, "p edge 3 1\ne 0 1\n"))
    assert sorted(graph.ids_of(range(graph.nodes))) == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "content", "pairs"),
    [
        ("a.gr", "1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("a.txt", "a b\nc d\ne a\n", [("a", "b"), ("a", "e"), ("c", "d")]),
        ("a_flow.tntp", "From\tTo\tVolume\n1\t2\t4.5\n", [(1, 2)]),
    ],
)
def test_edge_lists_that_resemble_them_stay_edge_lists(tmp_path, name, content, pairs):
    assert pairs_of(read_graph(saved(tmp_path, content, name))) == pairs


@pytest.mark.parametrize(
    ("content", "mentions"),
    [
        ("p sp 3 2\na 1 2 5\n", "line 1: the header declares 2 arcs, but the file has 1"),
        ("p edge 3 2\ne 1 2\n", "declares 2 edges"),
        ("p sp 3 2\na 1 2 5\nc\na 2 4 1\n", "line 4: there is no node 4"),
        ("a 1 2 5\na 2 3\n", "line 2: the row has 2 numbers, not 3"),
        ("a 1 2 5\na 2 3 1,5\n", 'line 2: "1,5" is not a number'),
        ("a 1 2 5\na 2 3.5 1\n", "line 2: 3.5 is no node"),
        ("a 1 2 5\ne 2 3 1\n", "line 2"),
        ("a 1 2 5\na\n", "line 2"),
        ("c\na 1 2 5\n\na 2 3 -1\n", "line 4"),
        ("p sp 2 1\na 1 2 5\np sp 2 1\na 1 2 5\n", "line 3: a second graph"),
        ("p cnf 2 1\n1 -2 0\n", "not the DIMACS problem line of a graph"),
        ("p sp 1000000000000 1\na 1 2 5\n", "limit"),
        ("p sp 2 0\n", "no edges"),
        ("c\np aux sp co 2\nv 1 5 5\nv 2 6 6\n", "coordinates"),
    ],
)
def test_broken_dimacs(tmp_path, content, mentions):
    assert mentions in refusal(saved(tmp_path, content, "a.gr"), weight="weight")


@pytest.mark.parametrize(
    "names",
    [
        "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;\n",
        "~ \tInit node \tTerm node \tCapacity (veh/h)\tLength (ft)\tFree Flow Time (min)\t;\n",
        "~ tail node  head node  capacity  length  fftt(min)\n",
        "~ a remark of five words\n",
    ],
)
def test_tntp(tmp_path, names):
    head = "<NUMBER OF NODES> 5\n<FIRST THRU NODE> 3\t\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"
    graph = read_graph(saved(tmp_path, head + names + LINKS), weight="free_flow_time")
    assert (graph.nodes, graph.directed, edges_of(graph)) == (5, True, LENGTHS)
    assert sorted(graph.ids_of(graph.zones)) == [1, 2]


@pytest.mark.slow
def test_tntp_connectors_can_be_ruled_out(tmp_path):
    head = "<FIRST THRU NODE> 3\n~ init_node term_node length link_type ;\n"
    path = saved(tmp_path, head + "1 3 0 0 ;\n3 4 2.5 1 ;\n4 2 0 0 ;\n", "a.tntp")
    assert read_graph(path).links is None
    assert read_graph(path, edge_id="auto").links.columns.to_pylist()[1] == {
        "init_node": 3,
        "term_node": 4,
        "length": 2.5,
        "link_type": 1,
        "row": 2,
    }
    result = maximize(path, 1, choose="edges", candidates_where="link_type=1", quiet=True)
    assert [tuple(edge) for edge in result.edges] == [(3, 4)]


@pytest.mark.parametrize(
    ("column", "value", "links"),
    [
        ("type", "no", {(3, 4)}),
        ("type", "yes", {(1, 3), (4, 2)}),
        ("connector", "1", {(4, 2)}),
        ("connector:int", "1", {(4, 2)}),
    ],
)
def test_connectors_are_known_by_their_ends_unless_a_column_names_them(
    tmp_path, column, value, links
):
    head = f"<FIRST THRU NODE> 3\n~ init_node term_node {column} ;\n"
    path = saved(tmp_path, head + "1 3 0 ;\n3 4 0 ;\n4 2 1 ;\n", "a.tntp")
    result = maximize(path, 1, choose="edges", candidates_where=f"connector={value}", quiet=True)
    assert set(map(tuple, result.settings["candidates"])) == links


@pytest.mark.parametrize("is_tntp", [False, True])
def test_tntp_trips_on_a_network_that_cannot_name_zones_are_a_guess(tmp_path, is_tntp):
    links = "<FIRST THRU NODE> 1\n1 2 ;\n2 3 ;\n" if is_tntp else "from,to\n1,2\n2,3\n"
    path = saved(tmp_path, links, "a.tntp" if is_tntp else "a.csv")
    trips = saved(tmp_path, "<NUMBER OF ZONES> 3\nOrigin 1\n3 : 5;\n", "trips.tntp")
    guesses = maximize(path, 1, demand=trips, quiet=True).guesses
    assert ("pass through their zones" in str(guesses)) != is_tntp


def test_tntp_with_a_missing_value(tmp_path):
    path = saved(tmp_path, "<END OF METADATA>\n1\t\t2\t9\t5\t;\n\t2\t4\t\t7\t;\n")
    assert edges_of(read_graph(path, weight="length")) == LENGTHS
    assert "line 3" in refusal(path, weight="capacity")


def test_tntp_columns_go_by_their_names(tmp_path):
    path = saved(tmp_path, "~ from to capacity toll length\n" + LINKS, "a.tntp")
    assert edges_of(read_graph(path, weight="length")) == LENGTHS


@pytest.mark.parametrize(
    ("content", "mentions"),
    [
        ("<NUMBER OF LINKS> 3\n" + LINKS, "declares 3 links"),
        ("<NUMBER OF NODES> 2\n" + LINKS, "line 4: there is no node 4"),
        ("<NUMBER OF NODES> many\n" + LINKS, "line 1"),
        ("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 5\nOrigin 1\n2 : 5;\n", "--demand"),
        ("Node\tX\tY\t;\n1\t5\t6\t;\n", "--node-table"),
    ],
)
def test_broken_tntp(tmp_path, content, mentions):
    assert mentions in refusal(saved(tmp_path, content, "a.tntp"))


@pytest.mark.parametrize(
    ("name", "weight", "nodes", "zones"),
    [
        ("SiouxFalls_net.tntp", "free_flow_time", 24, 0),
        ("Anaheim_net.tntp", "free_flow_time", 416, 38),
        ("ChicagoSketch_net.tntp.gz", "free_flow_time", 933, 0),
        ("friedrichshain-center_net.tntp", "free_flow_time", 224, 23),
        ("berlin-center_net.tntp.gz", "free_flow_time", 12_981, 865),
        ("bremen_time.gr.gz", "weight", 40_461, 0),
        ("USA-road-d.NY.gr.gz", "weight", 264_346, 0),
    ],
)
def test_published_networks(name, weight, nodes, zones):
    graph = read_graph(real_road(name), weight=weight)
    assert (graph.nodes, graph.directed, len(graph.zones)) == (nodes, True, zones)
