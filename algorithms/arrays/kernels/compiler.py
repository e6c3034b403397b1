"""Runs a hot loop through numba where that works, and its plain twin where it does not.

numba is imported at the first call, never at load, and not at all under CLOUDSIEVE_NUMBA=0.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
import types
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from ...core.dependencies import optional_module
from ...core.progress import Progress

_compiling = threading.Lock()


@functools.cache
def _import_numba() -> Any:
    return optional_module("numba")


def _numba() -> Any:
    return None if os.environ.get("CLOUDSIEVE_NUMBA") == "0" else _import_numba()


def note_speed(progress: Progress, kernel: Kernel) -> None:
    """Say how to get the compiled kernels, or that they are yet to be compiled. `kernel` is one that every run uses."""
    if os.environ.get("CLOUDSIEVE_NUMBA") == "0":
        progress.info("CLOUDSIEVE_NUMBA is 0, so plain NumPy is used; the result is the same, only slower.")
    elif _numba() is None:
        progress.info(
            "numba is missing or broken, so plain NumPy is used; the result is the same, and installing numba "
            "(python3-numba; see Raster > Cloudsieve > Packages) makes it faster."
        )
    elif not kernel.is_ready():
        progress.info("numba is compiling this detector, which takes some seconds; later runs reuse the result.")


def _kind(argument: Any) -> object:
    """Return all about an argument that makes numba compile a loop again."""
    if isinstance(argument, tuple):
        return tuple(map(_kind, argument))
    flags = getattr(argument, "flags", None)
    if flags is None:
        return type(argument)
    return type(argument), argument.dtype, argument.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable


class Kernel:
    """A loop for numba and its plain twin, which takes the same arguments and gives the same result.

    `helpers` are the functions that the loop calls. Keep them in the loop's own file: numba's cache notices
    changes there only. `fuses_multiply_add` allows the processor's faster instruction for `a * b + c`, which rounds
    once instead of twice.
    """

    def __init__(
        self, loop: Callable, twin: Callable, helpers: Sequence[Callable] = (), *, fuses_multiply_add: bool = False
    ) -> None:
        self.twin = twin
        self._loop = loop
        self._helpers = helpers
        self._fastmath = {"contract"} if fuses_multiply_add else False
        self._dispatcher: Any = None
        self._broken = False
        self._compiled_for: dict[object, Callable] = {}

    def __call__(self, *arguments: Any) -> Any:
        return (self.compiled(*arguments) or self.twin)(*arguments)

    def is_ready(self) -> bool:
        """Whether the loop is compiled already, in this process or in numba's cache."""
        if self._dispatcher is not None or self._broken:
            return True
        try:
            folder = Path(self._jit(_numba(), True).stats.cache_path)
            source = Path(self._loop.__code__.co_filename)
            pattern = (
                f"{source.stem}.{self._cached_name(self._loop)}-*.py{sys.version_info[0]}{sys.version_info[1]}.nbi"
            )
            return any(index.stat().st_mtime >= source.stat().st_mtime for index in folder.glob(pattern))
        except Exception:  # the cache has no folder to live in
            return False

    def compiled(self, *arguments: Any) -> Callable | None:
        """Return the loop compiled for arguments like these, or None where numba cannot give it."""
        numba = _numba()
        if numba is None or self._broken:
            return None
        kinds = tuple(map(_kind, arguments))
        if kinds in self._compiled_for:  # asking numba would take as long as a small loop does
            return self._compiled_for[kinds]
        with _compiling:
            for cache in (True, False):  # the cache may be damaged, or have no folder to live in
                try:
                    self._dispatcher = self._dispatcher or self._jit(numba, cache)
                    self._dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))
                    self._compiled_for[kinds] = self._dispatcher
                    return self._dispatcher
                except Exception:
                    self._dispatcher = None
            self._broken = True
        return None

    def _jit(self, numba: Any, cache: bool) -> Any:
        scope = dict(self._loop.__globals__)
        for function in (*self._helpers, self._loop):
            copy = types.FunctionType(function.__code__, scope, function.__name__)
            copy.__qualname__ = self._cached_name(function)
            # NumPy's error model spares a test for zero at each division, which would stop a loop's vectorising.
            compiler = numba.njit(
                nogil=True, error_model="numpy", fastmath=self._fastmath, cache=cache and function is self._loop
            )
            scope[function.__name__] = compiler(copy)
        return scope[self._loop.__name__]

    @staticmethod
    def _cached_name(function: Callable) -> str:
        """Cached code imports its module by name, so each name that the plugin is loaded under needs its own file."""
        return f"{function.__module__.partition('.')[0]}.{function.__name__}"
