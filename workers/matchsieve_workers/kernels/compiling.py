"""How kernels are compiled and cached.

Numba's own cache notices changes only in a function's own file, takes no lock between processes and raises
where nothing is writable. So each module's folder is named after its source and that of the modules it
imports, and is used under a lock.
"""

import hashlib
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

# We pass options that Numba's type stubs leave out.
_njit: Any = numba.njit
_config: Any = numba.config

NOTICE = "matchsieve: compiling kernels that this problem needs; `matchsieve compile` does all of them, once."


def _cache_folder() -> Path | None:
    version = hashlib.sha256(f"{numba.__version__} {sys.version} {__file__}".encode()).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        with suppress(OSError):
            folder = Path(root, "matchsieve", version)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _fingerprint(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    imported = re.findall(r"^from matchsieve_workers\.([\w.]+) import", source, re.MULTILINE)
    homes = (_PACKAGE.joinpath(*name.split(".")).with_suffix(".py") for name in imported)
    return hashlib.sha256("".join([source, *map(_fingerprint, homes)]).encode()).hexdigest()[:16]


_PACKAGE = Path(__file__).parents[1]
CACHE_FOLDER = _cache_folder()
_thread = threading.local()


def seconds_compiling() -> float:
    """How long this thread has waited for kernels. Time limits leave it out."""
    return getattr(_thread, "seconds", 0.0)


def is_cache_cold() -> bool:
    return CACHE_FOLDER is None or next(CACHE_FOLDER.rglob("*.nbc"), None) is None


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
def _compiling() -> Iterator[None]:
    start = time.perf_counter()
    # No kernel calls another, so this is never nested.
    with global_compiler_lock, FileLock(CACHE_FOLDER / "lock") if CACHE_FOLDER else nullcontext():
        yield
    _thread.seconds = seconds_compiling() + time.perf_counter() - start


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls: cached on disk, and run without the GIL."""
    dispatcher = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if CACHE_FOLDER is not None:
        folder = CACHE_FOLDER / _fingerprint(Path(function.__code__.co_filename))
        usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            _config.CACHE_DIR = usual
    dispatcher.compile = _compiling()(dispatcher.compile)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It cannot allocate, which spares it reference counting."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
    return _njit(error_model="numpy", **options)(function)


def allocator(function: Callable[..., Any]) -> Any:
    """A helper that makes or returns arrays, which must be reference counted."""
    return _njit(error_model="numpy", inline="always")(function)
