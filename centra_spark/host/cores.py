"""How many cores this process may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import ceil

from centra_spark.host import cgroups

_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))  # versions 2 and 1


def _quotas() -> Iterator[int]:
    for folder in cgroups.folders("cpu"):
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # No limit is written "max", or -1.
                words = " ".join((folder / name).read_text() for name in names).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield ceil(quota / period)


def usable_cores() -> int:
    """Count the cores that this process may run on, capped by a container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas()])
