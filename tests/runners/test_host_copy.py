"""The file that an executor's Python workers share."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from centra_spark.runners.spark import hostcopy
from centra_spark.runners.spark.packing import layout_of, map_arrays

ARRAYS = {"odd": np.arange(3, dtype=np.uint8), "real": np.ones(9), "none": np.zeros(0, np.uint32)}


class CountedReads:
    reads = 0

    @property
    def value(self):
        self.reads += 1
        return ARRAYS


@pytest.fixture(autouse=True)
def sparks_local_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", f"{tmp_path},{tmp_path}/second")


def test_of_many_workers_one_reads_the_broadcast():
    broadcast = CountedReads()
    with ThreadPoolExecutor(8) as pool:
        (path,) = set(pool.map(hostcopy.host_copy, ["run"] * 8, [broadcast] * 8))
    assert broadcast.reads == 1
    for name, array in map_arrays(path, layout_of(ARRAYS)).items():
        assert (array.dtype, array.tolist()) == (ARRAYS[name].dtype, ARRAYS[name].tolist())


def test_the_copy_lies_in_sparks_first_local_folder_until_it_is_removed(tmp_path):
    assert hostcopy.host_copy("run", CountedReads()) == str(tmp_path / "run/arrays")
    hostcopy.remove_copy("run")
    assert list(tmp_path.iterdir()) == []
