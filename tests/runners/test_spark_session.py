"""What a run does to the session that it is given, and what it leaves behind."""

import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest
import spark_probes
from spark_probes import Meet, eventually, interrupt_once_started, outcome
from support import grid

from centra_spark import InputError, maximize
from centra_spark.runners.platform import Platform
from centra_spark.runners.spark import hostcopy
from centra_spark.runners.spark.classic import SparkRunner
from centra_spark.settings import Place

SMALL = {"samples": 500, "holdout": 0}


@pytest.fixture
def context(spark):
    context = spark.sparkContext
    if not any(name.endswith("spark_probes.py") for name in context.listFiles):
        context.addPyFile(spark_probes.__file__)
    return context


@pytest.fixture
def runner(spark, context):
    with closing(SparkRunner({"numbers": np.arange(9)}, spark, partitions=2)) as runner:
        yield runner


def state_of(spark):
    context = spark.sparkContext
    return {
        "conf": dict(context.getConf().getAll()),
        "sql": sorted(map(tuple, spark.sql("SET").collect())),
        "properties": context._jsc.sc().getLocalProperties().toString(),
        "log": context._jvm.org.apache.log4j.LogManager.getRootLogger().getLevel().toString(),
        "path": list(sys.path),
    }


def test_the_session_and_its_job_group_stay_as_they_were(spark, context):
    context.setJobGroup("mine", "the caller's work")
    try:
        before = state_of(spark)
        known = set(context.statusTracker().getJobIdsForGroup("mine"))
        maximize(grid(5), 2, spark=spark, **SMALL)
        assert eventually(lambda: set(context.statusTracker().getJobIdsForGroup("mine")) - known)
        assert state_of(spark) == before
    finally:
        context._jsc.clearJobGroup()
    assert context.parallelize([1, 2], 1).sum() == 3


def test_the_master_of_a_running_session_reuses_it_and_any_other_is_refused(spark, context):
    assert maximize(grid(5), 2, master=context.master, **SMALL).nodes
    assert not context._jsc.sc().isStopped()
    with pytest.raises(InputError, match="Spark already runs on local"):
        maximize(grid(5), 2, master="local[1]")


def test_tasks_run_side_by_side_and_closing_releases_the_graph(runner, tmp_path):
    pieces = list(runner.run(Meet(tmp_path, 2), range(2), lambda done: None))
    assert [piece.value for piece in pieces] == [True, True]
    copy, broadcast = hostcopy.folder_for(runner._copy), runner._graph._jbroadcast
    assert (copy.exists(), broadcast.isValid()) == (True, True)
    runner.close()
    assert (copy.exists(), broadcast.isValid()) == (False, False)


@pytest.mark.parametrize("fails", [False, True])
def test_a_run_closes_its_runner_however_it_ends(spark, monkeypatch, fails):
    runners, run_tasks = [], SparkRunner.run_tasks

    def recorded(runner, *arguments):
        runners.append(runner)
        answers = run_tasks(runner, *arguments)
        if fails:
            raise KeyboardInterrupt
        return answers

    monkeypatch.setattr(SparkRunner, "run_tasks", recorded)
    try:
        maximize(grid(5), 2, spark=spark, **SMALL)
    except KeyboardInterrupt:
        assert fails
    assert not runners[0]._graph._jbroadcast.isValid()
    assert not hostcopy.folder_for(runners[0]._copy).exists()


def test_an_interrupt_cancels_the_job(context, runner, tmp_path):
    tracker, never_met = context.statusTracker(), Meet(tmp_path, 3)
    with pytest.raises(KeyboardInterrupt):
        list(runner.run(never_met, range(2), interrupt_once_started(tmp_path)))
    assert eventually(lambda: not tracker.getActiveJobsIds())
    assert tracker.getJobInfo(max(tracker.getJobIdsForGroup())).status == "FAILED"
    runner.close()
    assert eventually(lambda: not hostcopy.folder_for(runner._copy).exists())


def free_bytes(context):
    return context._jsc.sc().getExecutorMemoryStatus().values().head()._2()


@pytest.mark.parametrize("own_session", [False, True])
def test_no_removal_is_under_way_after_an_interrupt(spark, context, tmp_path, own_session):
    """It is over, or never begun. Spark would print a stack trace if stopped in between."""
    noise = np.random.default_rng(0).integers(256, size=32 << 20, dtype=np.uint8)
    with closing(SparkRunner({"numbers": noise}, spark, 2, own_session)) as runner:
        with pytest.raises(KeyboardInterrupt):
            list(runner.run(Meet(tmp_path, 3), range(2), interrupt_once_started(tmp_path)))
        before = free_bytes(context)
    if own_session:
        assert runner._graph._jbroadcast.isValid()
        runner._graph.destroy(blocking=True)
    assert free_bytes(context) - before >= noise.size


@pytest.mark.parametrize("by_master", [False, True])
def test_a_session_that_ran_already_is_not_the_runs_own(spark, context, by_master):
    place = Place(master=context.master) if by_master else Place(spark=spark)
    with (
        Platform(None, place) as platform,
        closing(platform.runner({"numbers": np.arange(9)})) as runner,
    ):
        assert not runner._own_session


@contextmanager
def result_limit(context, size):
    """The scheduler reads the limit from the context's own settings for every job."""
    conf = context._jsc.sc().conf()
    confs = (conf, context._conf._jconf)
    for each in confs:
        each.set("spark.driver.maxResultSize", size)
    try:
        yield
    finally:
        for each in confs:
            each.remove("spark.driver.maxResultSize")


def test_a_low_limit_on_results_is_not_tripped(spark, context):
    # A hyper-edge has some 1,700 bytes, so even the first job would be too much if sent whole.
    edges, options = grid(60), {"measure": "coverage", "method": "hedge", "holdout": 0}
    with result_limit(context, "1m"):
        with pytest.raises(Exception, match="maxResultSize"):
            context.parallelize([0], 1).map(lambda _: bytes(2 << 20)).collect()
        on_spark = maximize(edges, 2, spark=spark, samples=1000, **options)
    assert outcome(on_spark) == outcome(maximize(edges, 2, samples=1000, **options))


def test_an_executor_python_that_is_not_there_gives_one_message(spark, context, monkeypatch):
    monkeypatch.setattr(context, "pythonExec", "/no/such/python")
    with pytest.raises(InputError, match=r"/no/such/python.*PYSPARK_PYTHON"):
        maximize(grid(5), 2, spark=spark, **SMALL)
