"""Folders and patterns. The system tests put the same cases to Spark Connect and to S3."""

import shutil

import part_cases
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graph_views import contents, refusal

from centra_spark import InputError, maximize, read_graph


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    part_cases.lay_out(folder)
    return folder


@part_cases.every_case
def test_on_a_local_disk(folder, name):
    part_cases.check(folder, name, None)


@part_cases.every_case
def test_through_hadoop(spark, folder, name):
    spark._jsc.hadoopConfiguration().set("fs.viewfs.mounttable.parts.link./data", folder.as_uri())
    part_cases.check("viewfs://parts/data", name, spark)


def test_a_relative_pattern_is_one_graph_and_an_error_names_its_part(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, row in {"10:30.csv": "a,b", "11:30.csv": "b,c", "bad.csv": "c,"}.items():
        (tmp_path / name).write_text(f"src,dst\n{row}\n")
    assert contents(read_graph("1*.csv")) == contents(read_graph([("a", "b"), ("b", "c")]))
    assert "bad.csv, line 2" in refusal("*.csv")


def test_a_pattern_keeps_the_columns_in_folder_names(tmp_path):
    table = pa.table({"src": [1, 2, 3], "dst": [4, 5, 6]})
    pq.write_to_dataset(table, tmp_path, partition_cols=["src"])
    assert contents(read_graph(f"{tmp_path}/src=[12]")) == contents(read_graph([(1, 4), (2, 5)]))


PATHS = [("a", "x"), ("x", "b"), ("c", "y"), ("y", "d")]


def busiest(trips):
    result = maximize(PATHS, 1, demand=trips, samples=2000).to_dict()
    return result["nodes"], result["demand"]["trips"]


def test_a_file_that_a_stream_did_not_commit_is_left_out(spark, tmp_path):
    source, sink, columns = tmp_path / "in", tmp_path / "sink", "src string, dst string, trips long"
    source.mkdir()
    (source / "day.csv").write_text("a,b,15\nc,d,14\n")
    stream = spark.readStream.csv(str(source), columns).writeStream.trigger(availableNow=True)
    stream.start(str(sink), checkpointLocation=str(tmp_path / "state")).awaitTermination()
    lost = pa.table({"src": ["c"], "dst": ["d"], "trips": [4]})
    pq.write_table(lost, sink / "part-00000-lost.parquet")
    assert busiest(sink) == (["x"], 29)
    shutil.rmtree(sink / "_spark_metadata")
    assert busiest(sink) == (["y"], 33)


@pytest.mark.parametrize(("batch", "text"), [("12", "v1"), ("11", 'v1\n{"pa')])
def test_a_sinks_log_must_be_whole(tmp_path, batch, text):
    part_cases.lay_out(tmp_path)
    (tmp_path / "sink/_spark_metadata" / batch).write_text(text)
    assert "the log of its stream" in refusal(tmp_path / "sink")


def test_icebergs_data_is_refused_from_within_too(folder, monkeypatch):
    monkeypatch.chdir(folder / "iceberg" / "data")
    assert "deleted rows" in refusal("*.csv")


def test_a_column_that_only_a_later_part_has_is_not_ignored(tmp_path):
    pq.write_table(pa.table({"src": ["a", "a"], "dst": ["b", "b"]}), tmp_path / "1.parquet")
    pq.write_table(pa.table({"src": ["c"], "dst": ["d"], "trips": [9]}), tmp_path / "2.parquet")
    with pytest.raises(InputError, match="row 1: the volume is missing"):
        busiest(tmp_path)
    assert contents(read_graph(tmp_path)) == contents(read_graph([("a", "b"), ("c", "d")]))


@pytest.mark.parametrize(
    ("narrow", "wide", "ids"),
    [("int32", "int64", (1, 2, 2**40)), ("string", "large_string", ("a", "b", "007"))],
)
def test_parts_may_differ_in_the_width_of_their_ids(tmp_path, narrow, wide, ids):
    edges = [ids[:2], ids[1:]]
    for kind, (src, dst) in zip((narrow, wide), edges, strict=True):
        table = pa.table({"src": pa.array([src], kind), "dst": pa.array([dst], kind)})
        pq.write_table(table, tmp_path / f"{len(list(tmp_path.iterdir()))}.parquet")
    assert contents(read_graph(tmp_path)) == contents(read_graph(edges))
