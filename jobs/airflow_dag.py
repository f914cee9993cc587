"""When a day has ended, find the group that lies on the most shortest paths of that day's graph.

Reads `centra_input`/DATE and writes `centra_output`/DATE, where both names are Airflow Variables.
The task fails, and no `_SUCCESS` is written, unless the group is proved to reach `target`.
With the Variable `centra_trips`, the group lies on the most of those trips; with a time column too,
only the trips of the run's data interval count. With `centra_routes`, it lies on the most observed
routes, and the graph is optional.
"""

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from airflow.exceptions import AirflowException, AirflowFailException
from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG, ObjectStoragePath, Param, Variable
from airflow.timetables.interval import CronDataIntervalTimetable

JOB = Path(__file__).resolve().with_name("maximize.py")
DAY = re.compile(r"\d{4}-\d\d-\d\d")
UNPROVED = ("limit", "gap", "short")  # what stopped a run that exits with code 3
WAIT = {
    "spark.yarn.submit.waitAppCompletion": "true",
    "spark.kubernetes.submission.waitAppCompletion": "true",
}
# Without a properties file. The work is done in Python, whose memory counts as overhead.
MEMORY = {"spark.driver.memoryOverhead": "6g", "spark.executor.memoryOverhead": "6g"}


def day_of(dag_run: Any) -> str:
    """The logical date, which starts the interval that has ended. A run by hand may have none."""
    return f"{dag_run.logical_date or dag_run.run_after - timedelta(days=1):%Y-%m-%d}"


def interval_of(dag_run: Any) -> tuple[datetime, datetime]:
    """The data interval; or, for a run by hand whose interval is another, its day in UTC."""
    start, end = dag_run.data_interval_start, dag_run.data_interval_end
    if start and start == dag_run.logical_date and start < end:
        return start, end
    start = datetime.fromisoformat(day_of(dag_run)).replace(tzinfo=timezone.utc)
    return start, start + timedelta(days=1)


def within(column: str, start: datetime, end: datetime) -> str:
    """Write the SQL condition that a column, whatever its name, lies in an interval."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", column):
        # Marks go as escapes, since YARN starts the driver through a shell that runs `this`.
        name = f"`{column.replace('`', '``')}`"
        escaped = "".join(
            f"\\u{ord(one):04x}" if one.isascii() and not one.isalnum() else one for one in name
        )
        column = f"IDENTIFIER('{escaped}')"
    first, after = (f"TIMESTAMP '{time.isoformat(' ')}'" for time in (start, end))
    return f"{column} >= {first} AND {column} < {after}"


def hadoop_tool(name: str, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    """Run one of Hadoop's commands from Spark's own jars, which every worker here has."""
    command = ["spark-class", f"org.apache.hadoop.{name}", *arguments]
    return subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)


class Results:
    """The folder of all days' results, through Airflow's object storage."""

    def __init__(self, location: str) -> None:
        self.location = location

    def record_of(self, day: str) -> bytes | None:
        try:
            return (ObjectStoragePath(self.location) / day / "result.json").read_bytes()
        except FileNotFoundError:
            return None

    def last_proved(self, wanted: Callable[[str], bool]) -> str | None:
        """Return the latest of the wanted days that has `_SUCCESS`."""
        root = ObjectStoragePath(self.location)
        names = [folder.name for folder in root.iterdir()] if root.exists() else []
        days = sorted(filter(wanted, filter(DAY.fullmatch, names)), reverse=True)
        return next((day for day in days if (root / day / "_SUCCESS").exists()), None)


class HdfsResults(Results):
    """The same through Hadoop's shell, for a worker that lacks the native HDFS client."""

    def _shell(self, options: str, pattern: str) -> bytes | None:
        root = re.sub(r"([\\*?\[\]{}])", r"\\\1", self.location.rstrip("/"))
        done = hadoop_tool("fs.FsShell", *options.split(), f"{root}/{pattern}")
        if done.returncode and b"No such file or directory" not in done.stderr:
            reason = done.stderr.decode(errors="replace").strip()
            raise AirflowException(f"{self.location} cannot be read: {reason}")
        return None if done.returncode else done.stdout

    def record_of(self, day: str) -> bytes | None:
        return self._shell("-cat", f"{day}/result.json")

    def last_proved(self, wanted: Callable[[str], bool]) -> str | None:
        marks = self._shell("-ls -C", "????-??-??/_SUCCESS") or b""
        days = re.findall(rf"/({DAY.pattern})/_SUCCESS$", marks.decode(), re.MULTILINE)
        return max(filter(wanted, days), default=None)


def results_in(location: str) -> Results:
    if location.startswith("hdfs:"):
        try:
            ObjectStoragePath(location).exists()
        except (ImportError, OSError):
            return HdfsResults(location)
    return Results(location)


def site_defaults() -> Path | None:
    """Return the spark-defaults.conf that spark-submit reads when it is given no other file."""
    submit = Path(shutil.which("spark-submit") or "").resolve()
    home = os.environ.get("SPARK_HOME") or submit.parent.parent
    file = Path(os.environ.get("SPARK_CONF_DIR") or Path(home, "conf"), "spark-defaults.conf")
    return file if file.is_file() else None


class MaximizeOperator(SparkSubmitOperator):
    """Judged by what it stored: in cluster mode, spark-submit's exit code is not the job's."""

    def execute(self, context: Any) -> None:
        output, day = Variable.get("centra_output"), day_of(context["dag_run"])
        results = results_in(Variable.get("centra_output_from_airflow", output))
        folder = f"{results.location}/{day}"
        last_day = results.last_proved(lambda other: other < day)
        self._complete_command(context["params"], output, last_day)
        self._add_sources(context["params"], context["dag_run"])
        earlier, failure = results.record_of(day), None
        try:
            with self._keeping_site_defaults():
                super().execute(context)
        except AirflowException as error:
            failure = error
        # A result holds its run's timings, so no two are the same.
        stored = results.record_of(day)
        if stored is None or stored == earlier:
            raise AirflowException(
                f"This run stored no result in {folder}. The driver's log says why. If the "
                "job did store one, point the Variable centra_output_from_airflow at its folder."
            ) from failure
        if json.loads(stored)["stopped_by"] in UNPROVED:
            raise AirflowFailException(
                f"The group in {folder} lacks the guarantee, and a retry would too. "
                "Raise max_samples or the driver's memory, or lower the target."
            )
        if not results.last_proved(lambda other: other == day):
            raise AirflowException(f"The result in {folder} is not whole.") from failure

    def on_kill(self) -> None:
        """Stop the application too. The operator's own way needs the resource manager's URL."""
        if (hook := self._hook) is None:
            return
        try:
            hook.on_kill()
        except FileNotFoundError:  # This worker has no `yarn` command.
            kill = ("application", "-kill", hook._yarn_application_id)
            if (done := hadoop_tool("yarn.client.cli.ApplicationCLI", *kill)).returncode:
                self.log.error("The application may still run: %s", done.stderr.decode())

    @contextmanager
    def _keeping_site_defaults(self) -> Iterator[None]:
        """Put the site's settings before ours, since --properties-file would drop them."""
        own: str | None = self.properties_file
        with tempfile.NamedTemporaryFile(suffix=".properties") as both:
            if own and (site := site_defaults()):
                both.write(site.read_bytes() + b"\n\n" + Path(own).read_bytes())
                both.flush()
                self.properties_file: str | None = both.name
            yield

    def _complete_command(self, params: Any, output: str, last_day: str | None) -> None:
        self.application = Variable.get("centra_application", str(JOB))
        self.conf: Any = ({} if self.properties_file else MEMORY) | (self.conf or {}) | WAIT
        if params["target"] is not None:
            self.application_args.insert(0, f"--target={params['target']}")
            if params["keep_group"] and last_day:
                self.application_args.insert(0, f"--previous={output}/{last_day}")

    def _add_sources(self, params: Any, dag_run: Any) -> None:
        trips, routes = (Variable.get(name, None) for name in ("centra_trips", "centra_routes"))
        column = params["time_column"] or Variable.get("centra_time_column", None)
        if column and not (trips or routes):
            raise AirflowFailException("A time column needs centra_trips or centra_routes.")
        for name, source in (("centra_trips", trips), ("centra_routes", routes)):
            if source and "`" in source:
                raise AirflowFailException(
                    f"{name} holds a backtick, which YARN's shell would take for a command. "
                    "Name a view of that table."
                )
        if trips:
            self.application_args.insert(0, f"--demand={trips}")
        if routes:
            is_whole = column or routes.startswith("table:")
            day = "" if is_whole else f"/{day_of(dag_run)}"
            self.application_args.insert(0, f"--routes={routes}{day}")
        if graphs := Variable.get("centra_input", None):
            self.application_args += ["--", f"{graphs}/{day_of(dag_run)}"]
        elif not routes:
            raise AirflowFailException("Set the Variable centra_input, or centra_routes.")
        if column:
            condition = within(column, *interval_of(dag_run))
            self.application_args.insert(0, f"--trips-where={condition}")
            # In another zone, a column of dates would fall into the run of the day before.
            self.conf = {"spark.sql.session.timeZone": "UTC"} | self.conf


with DAG(
    "centra_maximize",
    doc_md=__doc__,
    # A plain "@daily" would run at the start of its logical date, before that day's graph exists.
    schedule=CronDataIntervalTimetable("@daily", timezone="UTC"),
    start_date=datetime(2025, 1, 1, tzinfo=timezone.utc),
    catchup=False,
    max_active_runs=1,
    default_args={"durable": False},  # A retry submits again, and needs no API of the cluster.
    user_defined_macros={"day_of": day_of},
    params={
        "k": Param(10, type="integer", minimum=1),
        "target": Param(0.95, type=["number", "null"], exclusiveMinimum=0, exclusiveMaximum=1),
        "max_samples": Param(100_000_000, type="integer", minimum=1),
        "keep_group": Param(True, type="boolean"),
        "time_column": Param(None, type=["string", "null"]),
    },
):
    # Users' text enters only as a template's value, which is not rendered again, and only where
    # it cannot be taken for an option: after an = or after the --.
    MaximizeOperator(
        task_id="maximize",
        conn_id="spark_default",
        name="centra-{{ day_of(dag_run) }}",
        properties_file="{{ var.value.get('centra_properties', '') }}",
        py_files="{{ var.value.get('centra_py_files', '') }}",
        application_args=[
            "-k",
            "{{ params.k }}",
            "--max-samples={{ params.max_samples }}",
            "--output={{ var.value.centra_output }}/{{ day_of(dag_run) }}",
            "--overwrite",  # A retry replaces what an earlier try left.
        ],
        retries=1,
    )
