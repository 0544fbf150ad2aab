"""How kernels are compiled."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from matchsieve_workers.kernels.cache import KernelCache, cache_folders

# We pass options that Numba's type stubs leave out.
_numba: Any = numba

NOTICE = "matchsieve: compiling kernels that this problem needs; `matchsieve compile` does all of them, once."

_thread = threading.local()


def seconds_compiling() -> float:
    """How long this thread has waited for kernels. Time limits leave it out."""
    return getattr(_thread, "seconds", 0.0)


def is_cache_cold() -> bool:
    with suppress(OSError):
        return not any(any(folder.glob("*.kernel")) for folder in cache_folders())
    return True


class _Notice(event.Listener):
    """Numba raises its event only when the cache had nothing."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.given = True
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for the caller's functions: ours hold vector instructions that Python lacks."""
    with global_compiler_lock:
        usual = _numba.config.DISABLE_JIT
        _numba.config.DISABLE_JIT = 0
        try:
            yield
        finally:
            _numba.config.DISABLE_JIT = usual


def _jit(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    with _jit_enabled():
        return _numba.njit(error_model="numpy", **options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls: cached on disk, and run without the GIL."""
    dispatcher = _jit(function, {"nogil": True, "no_cfunc_wrapper": True})
    load_or_compile = dispatcher.compile
    # Without its source, nothing could tell whether an entry is current.
    with suppress(ImportError):
        dispatcher._cache = KernelCache(function, dispatcher.targetctx)
        load_or_compile = dispatcher._cache.taking_turns(load_or_compile)

    def timed(signature: Any) -> Any:
        start = time.perf_counter() - seconds_compiling()
        try:
            with _jit_enabled():
                return load_or_compile(signature)
        finally:
            _thread.seconds = time.perf_counter() - start

    dispatcher.compile = timed
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It cannot allocate, which spares it reference counting."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
    return _jit(function, options)


def allocator(function: Callable[..., Any]) -> Any:
    """A helper that makes or returns arrays, which must be reference counted."""
    return _jit(function, {"inline": "always"})
