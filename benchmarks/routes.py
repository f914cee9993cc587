"""Observed routes in Parquet on Spark, beside plain Spark SQL; and the flights, on threads."""

import argparse
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from benchmarks import suite
from benchmarks.dataframe import peak_megabytes
from centra_spark import maximize

K, PLACES, PART_STOPS = 50, 100_000, 2_500_000
FORMS = ("lists", "text lists", "rows")


def write_routes(stops: int, form: str, folder: Path) -> None:
    """Routes of 2 to 18 stops, drawn from places whose popularity follows a power law."""
    random, first = np.random.default_rng(0), 0
    popularity = np.cumsum((np.arange(PLACES) + 10.0) ** -0.9)
    names = pa.array([f"S{place}" for place in range(PLACES)])
    (unfinished := folder.with_suffix(".part")).mkdir(exist_ok=True)
    for part in range(max(stops // PART_STOPS, 1)):
        sizes = random.integers(2, 19, PART_STOPS // 10)
        offsets, ids = np.append(0, np.cumsum(sizes)), first + np.arange(len(sizes))
        places = np.searchsorted(popularity, random.random(offsets[-1]) * popularity[-1])
        volumes, first = random.integers(1, 10, len(sizes)), first + len(sizes)
        if form == "rows":
            order = np.arange(len(places)) - np.repeat(offsets[:-1], sizes)
            columns = {"route_id": np.repeat(ids, sizes), "seq": order, "stop": places}
            columns["volume"] = np.repeat(volumes, sizes)
        else:
            values = names.take(places) if form == "text lists" else pa.array(places)
            lists = pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), values)
            columns = {"route_id": ids, "stops": lists, "volume": volumes}
        parquet.write_table(pa.table(columns), unfinished / f"{part}.parquet")
    unfinished.rename(folder)


def greedy_in_sql(frame: Any, rounds: int, seconds: float) -> int:
    """Pick stops one by one, each by a query, until time is up. Returns how many were picked."""
    from pyspark.sql import functions as sql

    chosen, start = list[Any](), time.perf_counter()
    while len(chosen) < rounds and time.perf_counter() - start < seconds:
        left = frame.where(~sql.arrays_overlap("stops", sql.lit(chosen))) if chosen else frame
        stops = left.select(sql.explode(sql.array_distinct("stops")).alias("stop"), "volume")
        gains = stops.groupBy("stop").agg(sql.sum("volume").alias("gain"))
        chosen.append(gains.orderBy(sql.desc("gain")).first()["stop"])
    return len(chosen)


def one_pass(frame: Any) -> None:
    stops = frame.selectExpr("stop" if "stop" in frame.columns else "explode(stops) stop", "volume")
    stops.groupBy("stop").sum("volume").orderBy("sum(volume)", ascending=False).take(K)


def measure(folder: Path, options: argparse.Namespace) -> list[Any]:
    with suite.spark_for(options) as spark:
        frame: Any = spark.read.parquet(str(folder))
        small = spark.read.parquet(str(folder / "0.parquet"))
        maximize(routes=small, k=K, max_samples=10_000, quiet=True)  # to start the workers
        one_pass(small)
        own, plains = [], []
        for _ in range(options.repeats):  # in turns, since the machine's speed varies
            own.append(suite.timed(maximize, routes=frame, k=K, quiet=True))
            plains.append(suite.timed(one_pass, frame)[0])
        seconds, result = median(time for time, _ in own), own[0][1]
        java = frame.sparkSession._jvm.java.lang.ProcessHandle.current().pid()
        peaks = peak_megabytes("self"), peak_megabytes(java)
        plain, greedy = median(plains), ""
        if "stops" in frame.columns and options.cap:
            spent, picks = suite.timed(greedy_in_sql, frame, K, options.cap * seconds)
            greedy = f"{spent:.0f} s" + (f" for only {picks}" if picks < K else "")
        return [
            f"{result.routes['stops']:,}", f"{result.centrality:.3f}",
            f"{result.certified_ratio:.3f}", f"{seconds:.1f} s", f"{plain:.1f} s", greedy, *peaks,
        ]  # fmt: skip


def on_spark(options: argparse.Namespace) -> None:
    def row(form: str, stops: int) -> list[Any]:
        folder = options.scratch / f"routes-{form.replace(' ', '-')}-{stops}"
        if not folder.exists():
            suite.in_a_new_process(write_routes, stops, form, folder)
        return [form, *suite.in_a_new_process(measure, folder, options)]

    suite.print_table(
        "form | stops | centrality | certified | time | one groupBy | greedy in SQL | "
        "Python's peak MiB | the JVM's",
        (row(form, stops) for form in options.forms for stops in options.stops),
    )


def flights(options: argparse.Namespace) -> None:
    def row(choose: str, k: int) -> list[Any]:
        asked = ["--routes", options.flights, "--choose", choose, "-k", k]
        command = [sys.executable, "-m", "centra_spark", "maximize", "--json", *asked]
        (run,) = suite.side_by_side([command], options.repeats)
        return [f"{k} {choose}", f"{run.result['certified_ratio']:.3f}", f"{run.seconds:.1f} s"]

    rows = (row(choose, k) for choose in ("nodes", "edges") for k in (5, 20))
    suite.print_table("choosing | proved | time", rows)


def main() -> None:
    parser = suite.parser_for(__doc__)
    parser.add_argument("--stops", type=int, nargs="+", default=[10_000_000, 100_000_000])
    parser.add_argument("--forms", choices=FORMS, nargs="+", default=FORMS)
    parser.add_argument("--cap", type=float, default=12, help="times our time, for greedy in SQL")
    parser.add_argument("--flights", type=Path, default="routes/US_flights.ngram.gz")
    parser.add_argument("--master", default="local[2]")
    parser.add_argument("--heap", default="1g", help="spark.driver.memory")
    suite.run_parts(parser, flights, on_spark)


if __name__ == "__main__":
    main()
