"""A disk cache of compiled kernels, keyed by the source of every package that holds one.

numba's own (`cache=True`) will not do, even as a fallback. It misses a change to a step inlined
from another file, and so runs stale code. It also fails from a zip and with a read-only home, and
spends a third of a second loading the compiler before it looks for a kernel already compiled.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from centra_spark.kernels.home import kernel_folder


class KernelCache(NullCache):
    """One kernel's files: one for each set of argument types. If one fails, it is recompiled."""

    def __init__(self, function: Any) -> None:
        self._py_func = function

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        closure = dumps([cell.cell_contents for cell in self._py_func.__closure__ or ()])
        return sig, codegen.magic_tuple(), self._py_func.__code__.co_code, closure

    def _path(self, sig: Any, codegen: Any) -> str:
        key = hashlib.sha256(repr(self._index_key(sig, codegen)).encode()).hexdigest()[:24]
        name = f"{self._py_func.__module__}.{self._py_func.__name__}-{sys.implementation.cache_tag}"
        mode = "-checked" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
        return os.path.join(f"{kernel_folder()}-numba{numba.__version__}", f"{name}-{key}{mode}")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception), open(self._path(sig, target_context.codegen()), "rb") as file:
            return CompileResult._rebuild(target_context, *pickle.load(file))  # type: ignore[attr-defined]

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            # Code that needs numba's runtime, or this process's addresses, would crash once loaded.
            if data.target_context.enable_nrt or data.library.has_dynamic_globals:
                return
            path, content = self._path(sig, data.codegen), dumps(data._reduce())
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=os.path.dirname(path), delete=False) as file:
                file.write(content)
            os.replace(file.name, path)
