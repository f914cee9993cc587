"""A master and two workers, each on a host of its own: a network namespace and a temporary folder.

The hosts are joined by a bridge in the master's namespace, and have no route anywhere else.
"""

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
from conftest import ROOT
from spark_probes import eventually, outcome
from support import grid
from system_tools import (
    QUICK_JVM,
    SPARK_HOME,
    SUBMIT,
    graph_copies,
    graph_maps,
    lone_job,
    run,
    server,
)

from centra_spark import maximize

pytestmark = pytest.mark.system

URL = "spark://192.0.2.1:7077"
SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.cores.max": "2",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.scheduler.maxRegisteredResourcesWaitingTime": "180s",
    "spark.executor.extraJavaOptions": QUICK_JVM,
    # A silent host is given up after this long, where the default is two minutes.
    "spark.network.timeout": "20s",
    "spark.network.timeoutInterval": "2s",
    "spark.executor.heartbeatInterval": "2s",
}
OPTIONS = {"measure": "coverage", "method": "hedge", "samples": 6000, "holdout": 0}


class Host(NamedTuple):
    pid: int  # of a process that keeps its namespace alive
    address: str
    folder: Path

    @property
    def inside(self):
        return ("nsenter", f"--net=/proc/{self.pid}/ns/net")

    @property
    def variables(self):
        return {
            "SPARK_LOCAL_IP": self.address,
            "SPARK_LOCAL_DIRS": self.folder,
            "TMPDIR": self.folder,
        }

    def ip(self, *commands):
        for command in commands:
            run(*self.inside, "ip", *command.split())

    def copies(self):
        return graph_copies(self.folder)


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    if not all(map(shutil.which, ["unshare", "nsenter", "ip"])):
        pytest.skip("network namespaces need unshare, nsenter and ip")
    links = "ip link add hub type bridge && ip link add one type veth peer name other"
    trial = subprocess.run(["unshare", "--net", "sh", "-c", links], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"network namespaces cannot be made here: {trial.stderr.strip()}")
    with ExitStack() as stack:
        hosts = []
        for number in (1, 2, 3):
            folder = tmp_path_factory.mktemp("host")
            command = ("unshare", "--net", "sh", "-c", "echo made; exec sleep 3600")
            holder = stack.enter_context(server(folder / "holder.log", "made", *command))
            hosts.append(Host(holder.pid, f"192.0.2.{number}", folder))
        hub, *others = hosts
        hub.ip("link add wire type bridge")
        for host in others:
            link = f"to{host.pid}"
            hub.ip(f"link add {link} type veth peer name wire netns {host.pid}")
            hub.ip(f"link set {link} master wire up")
        for host in hosts:
            host.ip("link set lo up", f"address add {host.address}/24 dev wire", "link set wire up")
        yield hosts


@pytest.fixture(scope="module")
def workers(hosts):
    def daemon(host, ready, kind, *options):
        command = (SPARK_HOME / "bin" / "spark-class", f"org.apache.spark.deploy.{kind}")
        return server(
            *(host.folder / "daemon.log", ready, *host.inside, *command),
            *("--host", host.address, *options),
            address=host.address,
            SPARK_DAEMON_JAVA_OPTS=f"{QUICK_JVM} -Dspark.master.rest.enabled=false",
            **host.variables,
        )

    with ExitStack() as stack:
        stack.enter_context(daemon(hosts[0], "ALIVE", "master.Master"))
        size = ("--cores", 1, "--memory", "1g")
        yield [
            stack.enter_context(
                daemon(host, "registered with", "worker.Worker", *size, "-d", host.folder, URL)
            )
            for host in hosts[1:]
        ]


@pytest.fixture(scope="module")
def job(hosts):
    """Runs the job on the first host, holds its result to that of threads, and gives its log."""
    hub, graph = hosts[0], hosts[0].folder / "grid.txt"
    graph.write_text("".join(f"{tail} {head}\n" for tail, head in grid(60)))
    expected = outcome(maximize(graph, 3, **OPTIONS))
    settings = [part for item in SETTINGS.items() for part in ("--conf", "=".join(item))]

    def submit():
        done = run(
            *(*hub.inside, SUBMIT, "--master", URL, *settings),
            *("--conf", f"spark.driver.host={hub.address}", lone_job(), graph, "-k", 3, "--json"),
            *(f"--{name}={value}" for name, value in OPTIONS.items()),
            "--partitions=4",
            SPARK_CONF_DIR=ROOT / "conf",
            **hub.variables,
        )
        assert outcome(json.loads(done.stdout)) == expected
        return done.stderr

    return submit


def test_each_host_has_its_own_copy_until_the_run_ends(hosts, workers, job):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        for host in hosts[1:]:
            eventually(lambda: host.copies() or running.done(), 400)  # noqa: B023
            assert host.copies(), running.result()
        assert "Lost executor" not in running.result()
    assert [host.copies() for host in hosts] == [[], [], []]


def freeze_a_task(worker):
    """Whether a Python worker has been stopped in the middle of a task."""
    for task in graph_maps(worker):
        with suppress(psutil.NoSuchProcess):
            task.suspend()
            if task in graph_maps(worker):
                return True
            task.resume()
    return False


def test_a_host_that_is_cut_off_in_mid_round_changes_nothing(hosts, workers, job):
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        eventually(lambda: running.done() or freeze_a_task(workers[1]), 400)
        hosts[2].ip("link set wire down")
        assert f"on {hosts[2].address}: Executor heartbeat timed out" in running.result()
    assert hosts[1].copies() == []
