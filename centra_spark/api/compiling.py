"""`centra compile`: compile every kernel ahead of its use, into this Python environment."""

import json
import os
import subprocess
import sys
from collections.abc import Collection

from centra_spark.errors import InputError
from centra_spark.host.cores import usable_cores
from centra_spark.kernels.home import environment_folder
from centra_spark.measures import MEASURES

_MOST_PROCESSES = 8  # Each takes about half a gigabyte.
_SCRIPT = """
import json, sys
paths, measures, turn, turns = json.loads(sys.argv[1])
sys.path[:] = paths
from centra_spark.api.toys import compile_share
compile_share(measures, turn, turns)
"""


def compile_kernels(measures: Collection[str] = tuple(MEASURES)) -> str:
    """Compile these measures' kernels for any processor of this kind. Returns where they are."""
    from centra_spark.measures.batches import require_numba

    require_numba("this machine")
    home = os.path.dirname(environment_folder())
    try:
        os.makedirs(home, exist_ok=True)
        if not os.access(home, os.W_OK):
            raise PermissionError
    except OSError:
        raise InputError(
            f"{home} cannot be written to. Run this as the user who installed the package, or in a "
            "virtual environment."
        ) from None
    # numba reads its processor at import, and compiles under one lock. So processes do the work.
    turns = min(usable_cores(), _MOST_PROCESSES)
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    helpers = [
        subprocess.Popen(
            [sys.executable, "-I", "-c", _SCRIPT, json.dumps([sys.path, [*measures], turn, turns])],
            env=environment,
        )
        for turn in range(turns)
    ]
    try:
        if any(helper.wait() for helper in helpers):
            raise InputError("A process that compiled has failed. Its message stands above.")
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
    return home
