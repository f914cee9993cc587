"""Routes that stay on Spark give what threads give, in three scans."""

import pyarrow as pa
import pytest
from pyarrow import parquet
from support import random_routes, timeless

from centra_spark import InputError, maximize, score
from centra_spark.read import lake

ROUTES, VOLUMES = random_routes(0, 12_000, stops=300)
NAMED = [[f"stop {stop}" for stop in route] for route in ROUTES]
ROWS = [
    (n, at, stop, VOLUMES[n]) for n, route in enumerate(ROUTES) for at, stop in enumerate(route)
]
FORMS = {
    "lists": {"id": range(len(ROUTES)), "stops": ROUTES, "volume": VOLUMES},
    "lists without ids": {"stops": NAMED},
    "separated": {"trip_id": list(map(str, range(len(NAMED)))), "path": list(map(">".join, NAMED))},
    "rows": dict(zip(["route_id", "seq", "stop", "volume"], zip(*ROWS, strict=True), strict=True)),
}
SAMPLED = {"k": 5, "samples": 2000, "holdout": 2000, "quiet": True}


@pytest.fixture
def stored(tmp_path):
    def store(form):
        parquet.write_table(pa.table(FORMS[form]), tmp_path / "routes.parquet")
        return str(tmp_path / "routes.parquet")

    return store


@pytest.mark.parametrize(
    ("form", "asked"),
    [
        ("lists", SAMPLED),
        pytest.param("lists", {"k": 5, "quiet": True}, marks=pytest.mark.slow),
        pytest.param("lists without ids", SAMPLED | {"choose": "edges"}, marks=pytest.mark.slow),
        pytest.param("separated", SAMPLED | {"given": ["stop 0"]}, marks=pytest.mark.slow),
        pytest.param("rows", SAMPLED | {"choose": "edges"}, marks=pytest.mark.slow),
    ],
)
def test_any_partitioning_gives_the_result_of_threads(spark, stored, form, asked):
    expected = maximize(routes=stored(form), **asked)
    assert ("drawn" in expected.routes) == ("samples" in asked)
    shuffled = spark.read.parquet(stored(form)).repartition(3)
    assert timeless(maximize(routes=shuffled, **asked)) == timeless(expected)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["lines", "rows"])
def test_large_text_is_read_by_spark(spark, tmp_path, monkeypatch, capsys, form):
    (folder := tmp_path / "routes").mkdir()
    lines = [",".join(map(str, row)) for row in (NAMED if form == "lines" else ROWS)]
    top = ["# made today"] + ["route_id,seq,stop,volume"] * (form == "rows")
    for part in range(2):
        (folder / f"part-0000{part}").write_text("\n".join(top + lines[part::2]))
    expected = maximize(routes=folder, **SAMPLED)
    monkeypatch.setattr(lake, "LARGE_CSV_BYTES", 0)
    found = maximize(routes=folder, spark=spark, **SAMPLED | {"quiet": False})
    assert capsys.readouterr().err.count("scanning the routes") == 3
    assert timeless(found) == timeless(expected)
    (folder / "part-00002").write_text('1,"2\n')
    with pytest.raises(InputError, match="a quote does not close"):
        maximize(routes=folder, spark=spark, **SAMPLED)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["lists", "rows"])
def test_three_scans(spark, stored, form):
    frame, seen = spark.read.parquet(stored(form)), spark.sparkContext.accumulator(0)

    def counting(batches):
        for batch in batches:
            seen.add(len(batch))
            yield batch

    maximize(routes=frame.mapInArrow(counting, frame.schema), **SAMPLED)
    assert seen.value == 3 * frame.count()


@pytest.mark.slow
def test_a_filter_and_a_score(spark, stored):
    rated = score(
        routes=stored("lists"), nodes=[0], trips_where="id < 100", spark=spark, quiet=True
    )
    met = sum(volume for route, volume in zip(ROUTES, VOLUMES[:100], strict=False) if 0 in route)
    assert rated.centrality == pytest.approx(met / sum(VOLUMES[:100]))


@pytest.mark.slow
@pytest.mark.parametrize("asked", [SAMPLED, {"k": 5, "quiet": True}])
def test_routes_that_change_between_scans_are_refused(spark, stored, asked):
    def changing(batches):
        import random

        import pyarrow.compute as pc

        for batch in batches:  # Only one route's volume changes.
            volumes = pc.if_else(pc.equal(batch["id"], 7), random.random(), batch["volume"])
            yield pa.record_batch([batch["id"], batch["stops"], volumes], batch.schema.names)

    frame = spark.read.parquet(stored("lists"))
    with pytest.raises(InputError, match="the routes changed between two scans"):
        maximize(routes=frame.mapInArrow(changing, frame.schema), **asked)


LISTS, LONG = (
    "id int, stops array<string>, volume double",
    "id int, seq int, stop string, volume int",
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "schema", "words"),
    [
        ([(1, ["a"], 1.0), (2, ["b"], 1.0), (1, ["c"], 0.0)], LISTS, 'two routes have the id "1"'),
        ([(1, ["a"], 1.0), (2, ["b", None], 1.0)], LISTS, 'route "2": a stop is null'),
        ([(1, ["a"], 1.0), (2, ["b"], -1.0)], LISTS, 'route "2": the volume, -1, is negative'),
        ([(1, 1, "a", 1), (2, 1, "a", 1), (1, 2, "b", 2)], LONG, "two volumes, 1 and 2"),
        ([(1, 1, "a", 1), (2, 1, "a", 1), (1, 1, "b", 1)], LONG, "tie in the order"),
        ([], LISTS, "there are no routes"),
    ],
)
def test_bad_routes_get_one_message(spark, rows, schema, words):
    with pytest.raises(InputError, match=words):
        maximize(routes=spark.createDataFrame(rows, schema), k=1, choose="edges", quiet=True)
