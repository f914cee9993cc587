"""--probability with a number or in-degree, in place of a column."""

import networkx as nx
import numpy as np
import pytest
from support import table_of

from centra_spark import InputError, maximize, read_graph

PATH = [(1, 2), (2, 3)]


@pytest.mark.parametrize("model", [0.25, np.float32(0.25), "0.25", ".25", "25e-2"])
def test_a_number_is_every_edges_chance(model):
    for source in (PATH, nx.Graph(PATH), read_graph(PATH), table_of(PATH, ["src", "dst"])):
        assert read_graph(source, probability=model).probabilities.tolist() == [0.25] * 4


def test_in_degree_counts_no_loop_or_repeat():
    graph = read_graph([*PATH, (4, 3), (4, 3), (3, 3)], directed=True, probability="In-Degree")
    chances = zip(graph.ids_of(graph.outgoing.targets), graph.probabilities, strict=True)
    assert sorted(chances) == [(2, 1), (3, 0.5), (3, 0.5)]


@pytest.mark.parametrize(
    ("text", "asked", "chances"),
    [
        ("1 2 0.5\n2 3 0.75\n", "3", {0.5, 0.75}),
        ("1 2 0.5\n2 3 0.75\n", "0.5", {0.5}),  # and the first row is no header
        ("src,dst,in-degree\n1,2,0.1\n2,3,0.2\n", "in-degree", {0.1, 0.2}),
        ("src,dst,0.5\n1,2,0.1\n2,3,0.2\n", "0.5", {0.1, 0.2}),
    ],
)
def test_a_column_comes_first(tmp_path, text, asked, chances):
    (path := tmp_path / "edges.txt").write_text(text)
    graph = read_graph(path, probability=asked)
    assert graph.edges == 2 and set(graph.probabilities) == chances


@pytest.mark.parametrize("model", [1.5, "-0.1", 3, float("nan"), True, "degree"])
def test_what_is_no_chance_is_refused(model):
    with pytest.raises(InputError, match="probability"):
        read_graph(table_of(PATH, ["src", "dst"]), probability=model)


def test_a_graph_keeps_its_own_chances():
    plain = read_graph(PATH)
    result = maximize(plain, 1, measure="reach", probability=0.5, quiet=True)
    assert result.nodes == [2] and result.settings["probability"] == "0.5"
    assert plain.probabilities is None
    with pytest.raises(InputError, match="can't change a Graph"):
        read_graph(read_graph(PATH, probability=0.5), probability=0.1)
