"""Kernels give the same answers when numba's private parts change, and can check their indexes."""

import os
import subprocess
import sys

import pytest
from conftest import ROOT

KERNELS = """
import numpy as np
from centra_spark.kernels import machine
from centra_spark.kernels.jit import choice, kernel, step

@step
def bonus():
    return {bonus}

@choice
def pick(values, place):
    return values[place] + bonus()

@kernel
def total(rows, source, target, place):
    target[0] += 1
    machine.prefetch(source, 99)
    machine.copy_block(source, 1, target, 1)
    found = machine.largest_difference(rows, 1, 0, 0, 1) + machine.least_sum(rows, 0, 1)
    return found + pick(target, place)

def run(place=8):
    target = np.zeros(12, np.uint32)[:9]
    try:
        print(total(np.arange(64, dtype=np.int16), np.arange(9, dtype=np.uint32), target, place))
    except IndexError:
        print("IndexError after", target[0], "call")
"""
PRELUDE = """
import sys, numba, numba.extending
from numba.core import caching, cgutils, codegen, compiler, cpu, dispatcher
def fail(*values, **named):
    raise TypeError("changed")
def ours_fail(owner, name):
    real = getattr(owner, name)
    def changed(*values, **named):
        is_ours = sys._getframe(1).f_globals["__name__"].startswith("centra_spark")
        return (fail if is_ours else real)(*values, **named)
    setattr(owner, name, changed)
"""
# Each change to numba, and whether it makes the process switch to the public parts.
CHANGES = {
    "cache import": ("import numba.core.ccallback; del caching.NullCache", False),
    "cache load": ("compiler.CompileResult._rebuild = fail", False),
    "cache save": ("compiler.CompileResult._reduce = fail", False),
    "cache calls": (
        "from centra_spark.kernels.cache import KernelCache as K; K.load_overload = lambda _: None",
        True,
    ),
    "pipeline import": ("del codegen.JITCodeLibrary", False),
    "pipeline compile": ("ours_fail(compiler.Compiler, '__init__')", True),
    "pipeline link": ("ours_fail(codegen.JITCodeLibrary, '_finalize_dynamic_globals')", True),
    "machine import": ("ours_fail(numba.extending, 'lower_builtin')", False),
    "machine compile": ("ours_fail(cgutils, 'raw_memcpy')", True),
    **{
        option: (f"delattr(cpu._options_mixin, '{option}')", True)
        for option in ("_nrt", "no_rewrites", "forceinline")
    },
}


def run(folder, change="", bonus=0, place=8, **variables):
    (folder / "mine.py").write_text(KERNELS.format(bonus=bonus))
    variables |= {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-B", "-c", f"{PRELUDE}{change}\nimport mine; mine.run({place})"],
        env=os.environ | {"NUMBA_BOUNDSCHECK": "0"} | variables,
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "slower way to compile" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("change", "switches"), CHANGES.values(), ids=CHANGES)
def test_a_changed_private_part_changes_no_answer(tmp_path, change, switches):
    assert run(tmp_path, change) == ("72", switches)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cache import", "cache load", "_nrt"])
def test_a_fallback_runs_no_stale_step(tmp_path, name):
    run(tmp_path, CHANGES[name][0])
    assert run(tmp_path, CHANGES[name][0], bonus=1)[0] == "73"


@pytest.mark.slow
def test_a_whole_run_is_the_same_with_public_parts(tmp_path):
    script = """
from centra_spark import maximize
print(maximize([(n, n + d) for n in range(90) for d in (1, 3)], 2, seed=1, quiet=True).interval)
"""
    usual = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert run(tmp_path, CHANGES["_nrt"][0] + script) == (f"{usual}72", True)


def test_checked_and_unchecked_kernels_are_cached_apart(tmp_path):
    """Place 9 is past the end of the array, but within the memory that it is a view of."""
    no_compiling = "compiler.compile_extra = fail"
    for change in ("", no_compiling):
        assert run(tmp_path, change, place=9) == ("64", False)
        checked = run(tmp_path, change, place=9, NUMBA_BOUNDSCHECK="1")
        assert checked == ("IndexError after 1 call", False)
