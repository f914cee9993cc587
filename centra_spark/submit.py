"""Running a command under spark-submit, with the streams and exit codes that it has elsewhere."""

import os
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from centra_spark.cli import guarded
from centra_spark.errors import InputError
from centra_spark.runners.spark import SUBMITTED, jvm
from centra_spark.runners.spark.session import without_pandas_warning

_LIBRARIES = ("numpy", "scipy", "pyarrow", "msgspec")


def run_submitted(main: Callable[[Sequence[str], str], int], arguments: Sequence[str]) -> int:
    """Run a command and return its exit code. From here on, stderr is spark-submit's own."""
    with without_pandas_warning():
        if "PYSPARK_GATEWAY_PORT" in os.environ:
            java = jvm.launch(None)
            sys.stderr = jvm.JavaStderr(java)
            jvm.Log(java).show_trouble()
        return guarded(_check_libraries) or main(arguments, SUBMITTED)


def _check_libraries() -> int:
    if missing := [name for name in _LIBRARIES if find_spec(name) is None]:
        raise InputError(
            f"spark-submit runs {sys.executable}, which lacks {', '.join(missing)}. Activate the "
            "environment that has this package, or point PYSPARK_PYTHON at its Python."
        )
    return 0
