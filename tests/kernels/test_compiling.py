"""Variants, and the cache of compiled kernels."""

import re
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
