"""On a first run, a second process compiles the driver's kernels while this one does the sampler's.

numba compiles under one lock, so threads would not help. The two share nothing but the disk cache:
a kernel that is not there yet when it is needed is simply compiled twice.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import escape, glob

from centra_spark.host.cores import usable_cores
from centra_spark.kernels.home import kernel_folder

_SCRIPT = """
import gc, sys
gc.disable()
sys.path[:] = sys.argv[1:]
from centra_spark.solve.rehearsal import rehearse
rehearse()
"""


@contextmanager
def compiling_aside() -> Iterator[None]:
    folder, helper = kernel_folder(), None
    if (
        folder
        and not glob(f"{escape(folder)}-*")
        and usable_cores() > 1
        and not hasattr(sys, "frozen")
    ):
        with suppress(OSError):
            nothing = subprocess.DEVNULL
            command = [sys.executable, "-I", "-c", _SCRIPT, *map(str, sys.path)]
            helper = subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()
