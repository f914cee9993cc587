"""A standalone master with two workers, whose executors cannot see the checkout."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import cluster_driver
import pytest
from conftest import ROOT
from spark_probes import eventually, outcome
from support import grid
from system_tools import (
    QUICK_JVM,
    RAILWAY,
    SPARK_HOME,
    SUBMIT,
    assert_same_as_threads,
    code_zip,
    free_port,
    graph_copies,
    graph_maps,
    lone_job,
    new_python,
    packed_environment,
    pinned,
    run,
    said,
    server,
    with_libraries,
)

from centra_spark import maximize

pytestmark = pytest.mark.system

SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.executor.extraJavaOptions": QUICK_JVM,
}
UNWRITABLE = "/dev/null/home"  # even for root
LONG_GRID, LONG_RUN = grid(150), {"k": 3, "method": "hedge", "samples": 40_000, "holdout": 0}


class Cluster(NamedTuple):
    url: str
    workers: list
    temporary: Path
    local: Path  # above the executors' local folders

    def graph_maps(self):
        return {task: path for worker in self.workers for task, path in graph_maps(worker).items()}

    def copies(self):
        return graph_copies(self.local)


def without_numba():
    return new_python("without-numba", *pinned("numpy", "scipy", "pyarrow", "msgspec"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    url, temporary = f"spark://127.0.0.1:{port}", tmp_path_factory.mktemp("host")
    variables = {
        "HOME": UNWRITABLE,
        "XDG_CACHE_HOME": None,
        "NUMBA_CACHE_DIR": None,
        "TMPDIR": temporary,
        "SPARK_LOCAL_DIRS": folder,
        "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_JVM} -Dspark.master.rest.enabled=false",
    }

    def daemon(name, ready, kind, *options):
        command = (SPARK_HOME / "bin" / "spark-class", f"org.apache.spark.deploy.{kind}")
        local = ("--host", "127.0.0.1", "--webui-port", free_port())
        return server(folder / f"{name}.log", ready, *command, *local, *options, **variables)

    with ExitStack() as stack:
        stack.enter_context(daemon("master", "ALIVE", "master.Master", "--port", port))
        size = ("--cores", 1, "--memory", "1g")
        workers = [
            stack.enter_context(
                daemon(name, "registered with", "worker.Worker", *size, "-d", folder / name, url)
            )
            for name in ("first", "second")
        ]
        yield Cluster(url, workers, temporary, folder)


def submit(cluster, spark_options, *options, graph=RAILWAY, **changes):
    settings = [part for item in SETTINGS.items() for part in ("--conf", "=".join(item))]
    return run(
        *(SUBMIT, "--master", cluster.url, *settings, *spark_options),
        *("--properties-file", ROOT / "conf" / "standalone.properties"),
        *(lone_job(), graph, "-k", 5, "--json", "--quiet", *options),
        SPARK_CONF_DIR=ROOT / "conf",
        **changes,
    )


class TestSubmitted:
    def test_from_a_zip_with_no_home_and_through_sparks_file_systems(self, cluster, tmp_path):
        done = submit(
            cluster,
            ["--py-files", code_zip()],
            *("--output", (tmp_path / "out").as_uri()),
            graph=RAILWAY.as_uri(),
            PYSPARK_PYTHON=with_libraries(),
        )
        assert said(done) == []
        assert_same_as_threads(done.stdout, 5)
        assert_same_as_threads((tmp_path / "out" / "result.json").read_text(), 5)
        assert (tmp_path / "out" / "_SUCCESS").exists()
        assert list(cluster.temporary.glob("centra-kernels-*/*/*_fill*"))
        assert cluster.copies() == []

    def test_from_a_packed_environment(self, cluster):
        archive, python = packed_environment()
        done = submit(
            cluster,
            ["--archives", f"{archive}#environment"],
            PYSPARK_DRIVER_PYTHON=python,
            PYSPARK_PYTHON="./environment/bin/python",
        )
        assert said(done) == []
        assert_same_as_threads(done.stdout, 5)

    def test_executors_without_numba_name_the_other_engine(self, cluster):
        pythons = {"PYSPARK_DRIVER_PYTHON": with_libraries(), "PYSPARK_PYTHON": without_numba()}
        done = submit(cluster, ["--py-files", code_zip()], code=2, **pythons)
        (message,) = said(done)
        assert "on an executor" in message and "--engine numpy" in message
        assert (done.stdout, cluster.copies()) == ("", [])

    def test_bad_input_gives_one_line_though_executors_had_begun_to_compile(self, cluster):
        shipping, python = ["--py-files", code_zip()], with_libraries()
        done = submit(cluster, shipping, graph="absent.csv", code=2, PYSPARK_PYTHON=python)
        assert said(done) == ["centra: absent.csv: no such file or folder. Check the path."]
        assert done.stdout == ""

    def test_the_numpy_engine_needs_numba_nowhere(self, cluster):
        shipping = ["--py-files", code_zip()]
        done = submit(cluster, shipping, "--engine=numpy", PYSPARK_PYTHON=without_numba())
        assert said(done) == []
        assert_same_as_threads(done.stdout, 5, engine="numpy")


@pytest.fixture(scope="class")
def driver(cluster):
    kernels = cluster.temporary / f"centra-kernels-{os.getuid()}"
    kernels.mkdir(exist_ok=True)
    kernels.chmod(0o777)  # No longer to be trusted, which leaves executors no cache at all.
    variables = {"PYSPARK_PYTHON": str(with_libraries()), "SPARK_SUBMIT_OPTS": QUICK_JVM}
    settings = {
        **SETTINGS,
        "spark.master": cluster.url,
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
    }
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(cluster_driver.start, variables, settings).result()
        yield pool.submit
        pool.submit(cluster_driver.stop).result()
    kernels.chmod(0o700)


@pytest.fixture(scope="module")
def undisturbed():
    return outcome(maximize(LONG_GRID, **LONG_RUN))


def start_a_long_round(cluster, driver):
    """The run, and the two Python workers that are in the middle of its round."""
    running = driver(cluster_driver.maximize_counting_failures, LONG_GRID, LONG_RUN)

    def both_at_work():
        before = cluster.graph_maps()
        time.sleep(0.4)  # longer than the probe's tasks
        return len(before) == 2 and before == cluster.graph_maps() and before

    return running, eventually(both_at_work, 120)


class TestFromANotebook:
    """One session for all three. The first needs it new, and the last kills an executor."""

    def test_the_package_is_shipped_and_compiled_once_a_worker_ahead(self, driver, tmp_path):
        assert driver(cluster_driver.executors_have_the_package).result() == [False, False]
        reading = (tmp_path / "edges.csv", RAILWAY.read_text())
        ahead = driver(cluster_driver.compilations_while_reading, *reading).result()
        assert list(ahead.values()) == [(1, 0), (1, 0)]
        found = driver(cluster_driver.maximize_dataframe, str(RAILWAY), 5).result()
        expected = outcome(maximize(RAILWAY, 5)) | {"settings": found["settings"]}
        del expected["guesses"]  # The frame's column of lengths is text.
        assert found == expected
        assert driver(cluster_driver.compilations).result() == ahead

    def test_each_executor_maps_a_copy_and_a_failed_task_changes_nothing(
        self, cluster, driver, undisturbed
    ):
        running, maps = start_a_long_round(cluster, driver)
        assert len(set(maps.values())) == len(cluster.copies()) == 2
        next(iter(maps)).kill()
        assert running.result() == (undisturbed, 1)
        assert (cluster.copies(), cluster.graph_maps()) == ([], {})

    def test_a_killed_executor_changes_nothing(self, cluster, driver, undisturbed):
        running, maps = start_a_long_round(cluster, driver)
        executor = next(each for each in next(iter(maps)).parents() if each.name() == "java")
        assert "CoarseGrainedExecutorBackend" in " ".join(executor.cmdline())
        executor.kill()
        found, failures = running.result()
        assert found == undisturbed and failures >= 1
        assert len(cluster.copies()) == 1  # the killed executor's, until the application ends
        driver(cluster_driver.stop).result()
        assert eventually(lambda: not cluster.copies())
