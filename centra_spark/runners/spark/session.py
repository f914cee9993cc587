"""Starting a Spark session, for a run that was given none."""

import os
import re
import shutil
import signal
import socket
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from typing import Any

from centra_spark.errors import InputError, missing_extra
from centra_spark.host.spark_limits import running_context
from centra_spark.runners.spark import SUBMITTED, interrupts, jvm

_MASTER = re.compile(
    r"local(\[(\*|[1-9]\d*)(\s*,\s*\d+)?\])?|local-cluster\[.+\]|yarn"
    r"|spark://[^,/\s]+:\d+(,[^,/\s]+:\d+)*|(?!spark:|sc:|https?:)\w+://.+"
)
_CONNECT_MODULES = ("grpc", "grpc_status", "pandas")
_ANSWER_SECONDS = 10


def check_can_start(master: str | None, remote: str | None) -> None:
    """Raise an error if Spark is sure to fail to start, without starting anything."""
    if find_spec("pyspark") is None:
        raise InputError("Spark needs pyspark. Install it, or run on threads without --master.")
    if remote is not None:
        if not str(remote).startswith("sc://"):
            raise InputError("--remote takes a URL such as sc://host:15002.")
        if any(find_spec(module) is None for module in _CONNECT_MODULES):
            raise missing_extra("Spark Connect", "connect")
        return
    if str(master).startswith("sc://"):
        raise InputError("sc:// names a Spark Connect server. Use --remote in place of --master.")
    if master != SUBMITTED and not _MASTER.fullmatch(str(master)):
        raise InputError(
            f"--master takes local[N], spark://host:port, yarn or k8s://..., not {master!r}."
        )
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if not java and "PYSPARK_GATEWAY_PORT" not in os.environ:
        where = f"in JAVA_HOME, {home}" if home else "on PATH"
        raise InputError(
            f"Spark needs Java 17, and there is no java {where}. Install it, or run on "
            "threads without --master."
        )


@contextmanager
def without_pandas_warning() -> Iterator[None]:
    """Silence pyspark's warning about a new pandas, which no data here goes through."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        yield


@contextmanager
def open_session(master: str | None, remote: str | None) -> Iterator[Any]:
    with without_pandas_warning():
        remote = _submitted_remote() if master == SUBMITTED else remote
        with _open_remote(remote) if remote else _open_classic(str(master)) as session:
            yield session


def _submitted_remote() -> str | None:
    """The server of `spark-submit --remote`: a variable on Spark 3.5, and a setting on Spark 4."""
    from pyspark import SparkConf

    remote = os.environ.get("SPARK_REMOTE") or SparkConf().get("spark.remote") or ""
    return remote if remote.startswith("sc://") else None


@contextmanager
def _open_classic(master: str) -> Iterator[Any]:
    from pyspark.sql import SparkSession

    running = running_context()
    if running is not None:
        if master not in (SUBMITTED, running.master):
            raise InputError(
                f"Spark already runs on {running.master} in this process, so it cannot start on "
                f"{master}. Pass that session as spark=."
            )
        yield SparkSession.builder.getOrCreate()
        return
    _check_master_answers(master)
    with interrupts.deferred():  # A JVM whose launch is cut short never exits.
        log = jvm.Log(jvm.launch(None if master == SUBMITTED else master))
    with interrupts.quiet(log.muted), ExitStack() as stack:
        if master != SUBMITTED:  # The JVM lives on, perhaps to serve the caller's own session.
            stack.callback(_attempt, log.restore)
        log.silence()  # A failure is told once, below, and not in a stack trace too.
        session = SparkSession(_start_context(_configuration(master)))
        log.show_trouble()
        stack.callback(_attempt, session.stop)
        stack.callback(_attempt, log.silence)  # Cancelled tasks complain as Spark stops.
        yield session


def _attempt(step: Any) -> None:
    with suppress(Exception):  # Spark may be gone, and that must not hide why.
        step()


def _configuration(master: str) -> Any:
    from pyspark import SparkConf

    conf = SparkConf()
    if master == SUBMITTED:
        _check_master_answers(conf.get("spark.master", ""))
    else:
        conf.setMaster(master).setAppName("centra")
    if str(conf.get("spark.master")).startswith("local"):
        conf.setIfMissing("spark.ui.enabled", "false")
    return conf.set("spark.ui.showConsoleProgress", "false")


def _start_context(conf: Any) -> Any:
    from pyspark import SparkContext

    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        context = SparkContext(conf=conf)
    except Exception as error:
        raise InputError(f"Spark could not start: {jvm.cause_in(str(error))}.") from None
    # pyspark's own handler calls the JVM in mid-call, and fails once the context has stopped.
    with suppress(ValueError, TypeError):
        signal.signal(signal.SIGINT, on_interrupt)
    if str(context.master).startswith("local") and "PYSPARK_PYTHON" not in os.environ:
        context.pythonExec = sys.executable
    return context


def _check_master_answers(master: str) -> None:
    """Fail at once if a standalone master is absent. Spark would retry for a minute."""
    if not master.startswith("spark://"):
        return
    for address in master.removeprefix("spark://").split(","):
        host, _, port = address.rpartition(":")
        with suppress(OSError, ValueError, OverflowError):
            if int(port) < 1 << 16:
                socket.create_connection((host.strip("[]"), int(port)), _ANSWER_SECONDS).close()
                return
    raise InputError(f"No Spark master answers at {master}. Check the address, and that it runs.")


@contextmanager
def _open_remote(remote: str) -> Iterator[Any]:
    address = remote.partition(";")[0].rstrip("/")  # What follows may hold a token.
    try:
        session = _connect(remote)
    except Exception as error:
        details = re.search(r'details = "(.*)"', str(error))
        reason = jvm.cause_in(details[1] if details else str(error))
        reason = re.sub(r"(?i)(token=?)[^;'\s]+", r"\1...", reason)
        raise InputError(f"Cannot use Spark Connect at {address}: {reason}.") from None
    try:
        yield session
    finally:
        _attempt(session.stop)


def _connect(remote: str) -> Any:
    """Open a Spark Connect session. The builder would switch the whole process to Connect."""
    from pyspark.sql.connect.client import core
    from pyspark.sql.connect.session import SparkSession

    builder: Any = getattr(core, "DefaultChannelBuilder", core.ChannelBuilder)  # the latter on 3.5
    with builder(remote).toChannel() as channel:
        _check_server_answers(channel)
    session = SparkSession(remote)
    _ = session.version  # A wrong token fails the first request.
    return session


def _check_server_answers(channel: Any) -> None:
    """Fail at once if the Connect server does not answer. pyspark would retry for ten minutes."""
    import grpc

    try:
        channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=_ANSWER_SECONDS)
    except grpc.RpcError as error:
        if error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
            raise OSError("no server answers. Check the address, and that it runs") from None
