"""Hadoop's own HDFS and YARN in one JVM, on loopback. Containers are processes, as on any host."""

import os
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from maven import HADOOP_VERSION, class_path
from py4j.java_gateway import GatewayParameters, JavaGateway
from py4j.protocol import Py4JJavaError
from system_tools import QUICK_JVM, SPARK_HOME, free_port, kill_tree, listening, server

JARS = (
    f"org.apache.hadoop:hadoop-client-minicluster:{HADOOP_VERSION}",
    # The cluster uses these, and does not declare them.
    "org.junit.jupiter:junit-jupiter-api:5.13.3",
    "org.bouncycastle:bcpkix-jdk18on:1.82",
    "org.mockito:mockito-core:4.11.0",
)
HADOOP_SETTINGS = {
    "dfs.replication": "1",
    "yarn.resourcemanager.hostname": "localhost",
    "yarn.nodemanager.hostname": "localhost",
    "yarn.timeline-service.hostname": "localhost",
    "yarn.minicluster.yarn.nodemanager.resource.memory-mb": "32768",
    # A container that exceeds its memory is killed, as on stock YARN.
    "yarn.minicluster.control-resource-monitoring": "true",
    "yarn.nodemanager.vmem-check-enabled": "false",
    "yarn.nodemanager.disk-health-checker.enable": "false",
    # Even so, YARN checks once as it starts, and would refuse a disk that is 90% full.
    "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": "100",
    "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": "200",
    "yarn.scheduler.capacity.root.queues": "default",
    "yarn.scheduler.capacity.root.default.capacity": "100",
    "yarn.scheduler.capacity.maximum-am-resource-percent": "1",
}
# What the site's spark-defaults.conf holds.
SPARK_DEFAULTS = {
    "spark.yarn.jars": f"local:{SPARK_HOME}/jars/*",
    "spark.ui.enabled": "false",
    "spark.yarn.appMasterEnv.SPARK_LOCAL_IP": "127.0.0.1",
    "spark.executorEnv.SPARK_LOCAL_IP": "127.0.0.1",
    "spark.yarn.report.interval": "300ms",
    **{f"spark.{jvm}.extraJavaOptions": QUICK_JVM for jvm in ("driver", "executor", "yarn.am")},
}


def properties(settings):
    return "".join(f"{name} {value}\n" for name, value in settings.items())


class Cluster(NamedTuple):
    folder: Path  # holds conf/, the containers' folders and their logs
    process: psutil.Process
    hadoop: Any  # the Java package
    hdfs: Any
    yarn: Any

    @property
    def variables(self):
        """Those of a shell on the cluster's gateway."""
        return dict.fromkeys(("HADOOP_CONF_DIR", "SPARK_CONF_DIR"), self.folder / "conf")

    def put(self, file, location):
        self.hdfs.copyFromLocalFile(self.hadoop.fs.Path(str(file)), self.hadoop.fs.Path(location))

    def names_in(self, location):
        found = self.hdfs.listStatus(self.hadoop.fs.Path(location))
        return {status.getPath().getName() for status in found}

    def read(self, location):
        stream = self.hdfs.open(self.hadoop.fs.Path(location))
        try:
            return bytes(stream.readAllBytes()).decode()
        finally:
            stream.close()

    def states(self):
        """Return the state of each application, from the first to the latest."""
        applications = self.yarn.getResourceManager().getRMContext().getRMApps()
        by_name = {key.toString(): each for key, each in applications.items()}
        return [by_name[name].getState().toString() for name in sorted(by_name)]

    def containers(self):
        return self.process.children()

    def logs(self):
        files = sorted(self.folder.rglob("container_*/std*"))
        return "".join(f"\n{file}:\n{file.read_text()[-3000:]}" for file in files)


def assert_on_loopback(process):
    for each in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            assert all(end.ip.endswith("127.0.0.1") for end in listening(each)), each.cmdline()


@contextmanager
def mini_cluster(folder):
    """Start a name node, a data node, a resource manager and a node manager."""
    port, spare = free_port(), ("py4j-*", "slf4j-api-*", "log4j-*")
    from_spark = [str(jar) for name in spare for jar in SPARK_HOME.glob(f"jars/{name}")]
    java = (
        *("java", *QUICK_JVM.split(), "-Xmx1g", "--add-opens=java.base/java.lang=ALL-UNNAMED"),
        *(f"-Dtest.build.data={folder}", f"-Djava.io.tmpdir={folder}"),
        *("-cp", os.pathsep.join([*from_spark, class_path(*JARS)]), "py4j.GatewayServer", port),
    )
    with server(folder / "cluster.log", str(port), *java) as process:
        gateway = JavaGateway(gateway_parameters=GatewayParameters(port=port))
        try:
            yield _start(gateway, folder, process)
        except Py4JJavaError as error:  # Its text is in the JVM, which is about to end.
            raise RuntimeError(str(error)) from None
        finally:
            kill_tree(process)
            gateway.shutdown()


def _start(gateway, folder, process):
    hadoop = gateway.jvm.org.apache.hadoop
    conf = hadoop.yarn.conf.YarnConfiguration()
    for name, value in HADOOP_SETTINGS.items():
        conf.set(name, value)
    conf.set("yarn.nodemanager.user-home-dir", str(folder))  # where the kernels are cached
    hdfs = getattr(hadoop.hdfs, "MiniDFSCluster$Builder")(conf).build().getFileSystem()
    yarn = hadoop.yarn.server.MiniYARNCluster("yarn", 1, 1, 1)
    yarn.init(conf)
    yarn.start()
    assert_on_loopback(process)
    (folder / "conf").mkdir()
    site = gateway.jvm.java.io.FileOutputStream(str(folder / "conf" / "core-site.xml"))
    # The name node has put a class of its tests there, which Spark's jars lack.
    yarn.getConfig().unset("net.topology.node.switch.mapping.impl")
    yarn.getConfig().writeXml(site)
    site.close()
    (folder / "conf" / "yarn-site.xml").symlink_to("core-site.xml")
    (folder / "conf" / "spark-defaults.conf").write_text(properties(SPARK_DEFAULTS))
    return Cluster(folder, process, hadoop, hdfs, yarn)
