"""Cities with their trips, against shares and optima from a mixed-integer programme."""

from functools import cache

import numpy as np
import pyarrow as pa
import pytest
from conftest import real_graph, real_road
from support import table_of

from centra_spark import maximize, read_graph, score
from centra_spark.graph.edges import edge_ends

pytestmark = pytest.mark.slow

SIOUX, ANAHEIM, FRIEDRICHSHAIN = "SiouxFalls", "Anaheim", "friedrichshain-center"
ANAHEIM_EDGES = {13: 0.802086, 14: 0.823106, 15: 0.842009, 16: 0.857035, 20: 0.900433}
ROUNDING = 5e-7  # of the optima, which have six digits


@cache
def city(name):
    packed = ".gz" * (name in ("ChicagoSketch", "berlin-center"))
    graph = read_graph(real_road(f"{name}_net.tntp{packed}"), weight="free_flow_time")
    return {"graph": graph, "demand": real_road(f"{name}_trips.tntp{packed}"), "quiet": True}


def share(name, members, choose):
    return score(nodes=members, exact=True, choose=choose, **city(name)).centrality


@pytest.mark.parametrize(
    ("name", "group", "expected"),
    [
        (SIOUX, [11, 15, 16], 0.353855),
        (SIOUX, [(10, 16), (16, 10), (22, 15)], 0.221021),
        (ANAHEIM, [63, 87, 233, 235, 400], 0.487537),
        (ANAHEIM, [(63, 62), (92, 91), (136, 135), (169, 168), (235, 234)], 0.487054),
        (FRIEDRICHSHAIN, [39, 42, 125, 127, 190], 0.685152),
        ("ChicagoSketch", [480, 493, 496, 563, 610], 0.180657),
        ("berlin-center", [3307, 8689, 9116, 10678, 12738], 0.068339),
    ],
)
def test_exact_shares(name, group, expected):
    choose = "edges" if isinstance(group[0], tuple) else "nodes"
    assert share(name, group, choose) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "choose", "k", "optimum"),
    [
        (SIOUX, "nodes", 3, 0.353855),
        (SIOUX, "edges", 3, 0.221021),
        (ANAHEIM, "nodes", 5, 0.487537),
        (ANAHEIM, "nodes", 20, 0.946624),
        (ANAHEIM, "edges", 5, 0.487054),
        *((ANAHEIM, "edges", k, optimum) for k, optimum in ANAHEIM_EDGES.items()),
        (FRIEDRICHSHAIN, "nodes", 5, 0.685152),
        (FRIEDRICHSHAIN, "edges", 20, 0.867269),
    ],
)
def test_a_default_run_is_near_the_optimum(name, choose, k, optimum):
    result = maximize(k=k, choose=choose, **city(name))
    found = share(name, result.members, choose)
    assert found / (optimum - ROUNDING) >= result.certified_ratio >= 0.99


def test_a_budget():
    costs = table_of([(node, 1 + node % 4) for node in range(1, 417)], ["id", "cost"])
    result = maximize(budget=12, cost="cost", node_table=costs, **city(ANAHEIM))
    assert sum(result.costs) <= 12
    assert share(ANAHEIM, result.nodes, "nodes") / (0.780735 - ROUNDING) >= result.certified_ratio
    assert result.certified_ratio >= 0.99


@pytest.mark.parametrize(("cover", "least"), [(0.8, 13), (0.83, 15), (0.85, 16)])
def test_the_fewest_links(cover, least):
    result = maximize(cover=cover, choose="edges", **city(ANAHEIM))
    assert least - 1 <= result.fewest <= least <= len(result.edges) <= least + 1
    assert share(ANAHEIM, result.edges, "edges") >= cover


def test_a_default_run_on_roads_uses_the_hierarchy_and_ends_early():
    result = maximize(real_road("luxembourg.graph.gz"), 50)
    assert (result.stopped_by, "hierarchy" in result.seconds) == ("certificate", True)
    assert result.certified_ratio >= 0.98


def test_a_few_changed_edges_change_no_member():
    graph = read_graph(real_graph("email-Enron.txt.gz"))
    ends, rng = np.array(graph.ids.to_pylist())[edge_ends(graph)], np.random.default_rng(0)
    changed = rng.random(len(ends)) < 0.01
    ends[changed] = rng.choice(ends.ravel(), (changed.sum(), 2))
    earlier = maximize(graph, 50, target=0.95)
    result = maximize(pa.table([*ends.T], ["src", "dst"]), 50, target=0.95, previous=earlier)
    assert (result.stopped_by, result.changes["added"], result.changes["removed"]) == (
        "target",
        [],
        [],
    )
