"""Variants, and the cache of compiled kernels."""

import re
import subprocess
import sys
from collections import Counter

from conftest import ROOT

from centra_spark.kernels.home import PACKAGES

SOURCES = {path: path.read_text() for path in (ROOT / "centra_spark").rglob("*.py")}


def test_the_cache_key_covers_every_package_with_compiled_code():
    compiled = [
        path for path, text in SOURCES.items() if re.search(r"^@(kernel|step|choice)", text, re.M)
    ]
    assert {path.relative_to(ROOT).parts[1] for path in compiled} <= set(PACKAGES)


def test_no_two_named_tuples_in_those_packages_share_a_name():
    """numba would take one for the other."""
    names = Counter(
        name
        for path, text in SOURCES.items()
        if path.relative_to(ROOT).parts[1] in PACKAGES
        and ("read" not in path.parts or "@kernel" in text)
        for name in re.findall(r"^class (\w+)\(NamedTuple\)", text, re.M)
    )
    assert len(names) > 10
    assert [name for name, times in names.items() if times > 1] == []


def test_a_rehearsal_compiles_all_that_the_driver_needs():
    """For the very types that a run passes, or the second process of a first run is wasted."""
    script = """
import gc, numba
from centra_spark import maximize
from centra_spark.solve.rehearsal import rehearse

def compiled():
    kernels = (one for one in gc.get_objects() if type(one) is numba.core.registry.CPUDispatcher)
    driver = ("centra_spark.cover", "centra_spark.bounds")
    return sum(len(one.signatures) for one in kernels if one.__module__.startswith(driver))

rehearse()
before = compiled()
maximize([(node, node + 1) for node in range(60)], 2, quiet=True)
print(before, compiled())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    before, after = map(int, done.stdout.split())
    assert before == after > 10
