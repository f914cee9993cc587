"""One copy of a broadcast graph on each host, in a file that all its Python workers map.

The first worker to take the lock unpickles the broadcast, writes it out and lets go of it. The
others never touch the broadcast. But every worker loads an encrypted broadcast before its first
task, and keeps it. That one is used as it is, so that no disk holds the graph in the clear.
"""

import os
import shutil
import socket
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from centra_spark.graph.csr import Arrays
from centra_spark.runners.spark.packing import Layout, map_arrays, write_arrays
from centra_spark.storage.folders import locked

_PREFIX = "centra-graph-"
_STALE_SECONDS = 24 * 3600  # since a task last used it: its driver must have been killed


def folder_for(token: str) -> Path:
    return Path(tempfile.gettempdir(), _PREFIX + token)


def place_of(token: str) -> tuple[str, str]:
    """The host and folder where this process keeps that run's copy."""
    return socket.gethostname(), str(folder_for(token))


def _sweep_stale() -> None:
    for folder in Path(tempfile.gettempdir()).glob(_PREFIX + "*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _STALE_SECONDS:
                shutil.rmtree(folder)


def arrays_of(token: str, broadcast: Any, layout: Layout) -> Arrays:
    is_encrypted = not hasattr(broadcast, "_path")
    return broadcast.value if is_encrypted else map_arrays(host_copy(token, broadcast), layout)


def host_copy(token: str, broadcast: Any) -> str:
    """The path of this host's copy, which is written if it is not there."""
    folder = folder_for(token)
    folder.mkdir(mode=0o700, exist_ok=True)
    os.utime(folder)
    path = folder / "arrays"
    with locked(folder):  # Without locks, some workers repeat the work.
        if not path.exists():
            _sweep_stale()
            try:
                _write(broadcast, path)
            except FileNotFoundError:  # A cancelled task, after its run has released all.
                remove_copy(token)
                raise
    return str(path)


def _write(broadcast: Any, path: Path) -> None:
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        write_arrays(broadcast.value, file)
    os.replace(file.name, path)
    # A worker keeps a broadcast's value for good. Without it, `value` reads the disk again.
    vars(broadcast).pop("_value", None)


def remove_copy(token: str) -> tuple[str, str]:
    shutil.rmtree(folder_for(token), ignore_errors=True)
    return place_of(token)
