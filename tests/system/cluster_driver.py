"""What a notebook would do on a cluster. These run in a process of their own, one JVM for all."""

import os
import threading

from spark_probes import eventually, outcome

from centra_spark import maximize


def session():
    from pyspark.sql import SparkSession

    return SparkSession.builder.getOrCreate()


def start(variables, settings):
    from pyspark.sql import SparkSession

    os.environ.pop("PYTHONPATH", None)
    os.environ.update(variables)
    SparkSession.builder.config(map=settings).getOrCreate()


def stop():
    from pyspark import SparkContext

    if SparkContext._active_spark_context:
        session().stop()


def executors_have_the_package():
    def look(_):
        from importlib.util import find_spec

        return find_spec("centra_spark") is not None

    return session().sparkContext.parallelize(range(2), 2).map(look).collect()


def compilations():
    """For each Python worker that answers: how often it compiled and loaded the sampler."""

    def count(items):
        import os
        import time

        from centra_spark.measures.path import _fill

        stats = _fill.compiled.stats
        time.sleep(0.1 * len(list(items)))
        return [(os.getpid(), (stats.cache_misses.total(), stats.cache_hits.total()))]

    return dict(session().sparkContext.parallelize(range(8), 8).mapPartitions(count).collect())


def compilations_while_reading(pipe, text):
    """Those of a run whose graph comes through a pipe, and only once the executors are done."""
    tracker, seen = session().sparkContext.statusTracker(), {}

    def feed():
        with open(pipe, "w") as file:
            eventually(tracker.getActiveJobsIds)
            eventually(lambda: not tracker.getActiveJobsIds(), 300)
            seen.update(compilations())
            file.write(text)

    os.mkfifo(pipe)
    threading.Thread(target=feed, daemon=True).start()
    maximize(pipe, 1, samples=1000, holdout=0, spark=session())
    return seen


def maximize_dataframe(path, k):
    return outcome(maximize(session().read.csv(path, header=True), k, partitions=4))


def maximize_counting_failures(edges, options):
    """The outcome, and how many tasks failed on the way."""
    context, group = session().sparkContext, os.urandom(8).hex()
    context.setJobGroup(group, "")
    result, tracker = maximize(edges, spark=session(), **options), context.statusTracker()
    jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup(group))
    stages = [tracker.getStageInfo(stage) for job in jobs for stage in job.stageIds]
    return outcome(result), sum(stage.numFailedTasks for stage in stages)
