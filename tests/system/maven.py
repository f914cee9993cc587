"""Jars by their Maven coordinates, fetched with `mvn` as this machine has it configured."""

import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest
from system_tools import QUICK_JVM, SPARK_HOME

# That of pyspark's own Hadoop, which a connector or a cluster must match.
HADOOP_VERSION = next(SPARK_HOME.glob("jars/hadoop-client-api-*.jar")).stem.rpartition("-")[2]

_PROJECT = """<project><modelVersion>4.0.0</modelVersion>
<groupId>tests</groupId><artifactId>tests</artifactId><version>0</version>
<dependencies>{}</dependencies></project>"""
_DEPENDENCY = """<dependency>
<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"""
_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath"


@cache
def jars(*coordinates):
    """Return the jars of each GROUP:ARTIFACT:VERSION and of all that it needs, or skip the test."""
    if not shutil.which("mvn"):
        pytest.skip(f"mvn is not installed, so {', '.join(coordinates)} cannot be fetched")
    wanted = "".join(_DEPENDENCY.format(*each.split(":")) for each in coordinates)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(_PROJECT.format(wanted))
        done = subprocess.run(
            ["mvn", "--batch-mode", "--quiet", _GOAL, "-Dmdep.outputFile=found"],
            cwd=folder,
            env={"MAVEN_OPTS": QUICK_JVM, **os.environ},
            capture_output=True,
            text=True,
        )
        if done.returncode and re.search(r"(?i)could not (be )?resolve", done.stdout):
            pytest.skip(f"Maven cannot fetch the jars: {done.stdout.strip().splitlines()[0]}")
        assert done.returncode == 0, done.stdout + done.stderr
        return tuple(Path(folder, "found").read_text().split(os.pathsep))


def class_path(*coordinates):
    """Return those jars as one value, for `java -cp` or `spark.driver.extraClassPath`."""
    return os.pathsep.join(jars(*coordinates))
