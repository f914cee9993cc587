"""A run keeps to the memory and the time that it has, and says so in one line when it cannot."""

import subprocess
import sys
from pathlib import Path

import naive
import numpy as np
import pytest
from conftest import CASES
from support import flat, graph_of, ring

from centra_spark import InputError, api, maximize, score
from centra_spark.bounds import rademacher
from centra_spark.cli import main
from centra_spark.host import memory
from centra_spark.host.cores import usable_cores
from centra_spark.runners.threads import ThreadRunner

LONG_WALKS = {"measure": "k-path", "kappa": 20_000}


@pytest.fixture
def little_memory(monkeypatch):
    graph = graph_of(ring(20_000))
    monkeypatch.setattr(memory, "free_bytes", lambda: 20_000_000)
    return graph


def test_neither_the_probe_nor_the_holdout_overrides_the_memory(little_memory):
    result = maximize(little_memory, 5, **LONG_WALKS)
    assert (result.stopped_by, len(result.nodes) > 0) == ("limit", True)
    assert 0 < result.holdout < (result.samples + result.holdout) < 20_000_000 / (10_000 * 12)


def test_what_cannot_fit_is_refused(little_memory):
    with pytest.raises(InputError, match="-k 100000 with --trials 10000"):
        maximize(little_memory, 100_000, trials=10_000)
    with pytest.raises(InputError, match="--certify keeps its 100,000 samples"):
        score(little_memory, [1], certify=True, **LONG_WALKS)


def test_an_amcera_that_runs_out_of_time_is_still_a_bound():
    rng, signs = np.random.default_rng(0), rademacher.Signs(np.uint64(1), 20)
    sets = [set(rng.integers(1024, 1100, 4).tolist()) for _ in range(200)]
    edges, numbers = flat(sets), np.arange(200)
    counts = np.bincount(edges.items, minlength=1100)
    late = rademacher.TrackedSums(signs, 1100).amcera(edges, numbers, counts, 200, 3, deadline=0)
    assert naive.amcera(sets, rademacher.signs_of(signs, numbers), 1100, 3) < late
    assert late == np.sort(counts)[-3:].sum() / 200


def test_a_thousand_threads_are_not_started():
    runner = ThreadRunner({}, 1000)
    assert (runner.slots, runner._pool._max_workers) == (usable_cores(), 2 * usable_cores())


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(api, "maximize", lambda **options: np.empty(2**60, np.uint8))
    assert main(["maximize", "graph.csv", "-k", "1"]) == 2
    assert capsys.readouterr().err.startswith("centra: out of memory")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_under_stdout_is_one_line():
    arguments = ["maximize", CASES / "fan.txt", "-k", "1", "--json", "--quiet"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "centra_spark", *arguments],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert (done.returncode, done.stderr) == (
        1,
        "centra: cannot write the result: No space left on device.\n",
    )
