"""Compiled kernels on disk. Whatever state the cache is in, it can only save time.

Numba's own cache notices changes only in a function's own file, trusts what it reads, and raises where it
cannot write. Here an entry is one file with a checksum, named after all that its machine code depends on.
No path or date is among that, so a cache can be copied, shared and read without a lock.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

_SETTINGS_THAT_CHANGE_CODE = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Longer than a kernel takes to compile: whoever holds a lock for longer has been suspended.
_PATIENCE_SECONDS = 30

unsaved: list[str] = []
"""Why kernels that this process compiled were not kept."""


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folders() -> tuple[Path, ...]:
    """The folders that are read, up to the first that can be written. New entries go to the last."""
    tools = _digest(sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if user_cache.startswith("~"):
        # A user without a home would get a folder of that name wherever they work.
        user_cache = os.devnull
    folders = []
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        folders.append(Path(root, "matchsieve", tools).absolute())
        if _can_write(folders[-1]):
            break
    return tuple(folders)


@cache
def _source_and_imports(name: str) -> tuple[str, frozenset[str]]:
    """A loaded module's source, and the modules of its own package that it has imported."""
    module: Any = sys.modules[name]
    source = module.__loader__.get_source(name)
    if source is None:
        raise ImportError(f"{name} was installed without its source")
    named = set(re.findall(r"^(?:from|import) ([\w.]+)", source, re.MULTILINE))
    named |= {value.__name__ for value in vars(module).values() if isinstance(value, ModuleType)}
    package = name.partition(".")[0]
    return source, frozenset(other for other in named if other.partition(".")[0] == package)


@cache
def _fingerprint(name: str) -> str:
    source, imported = _source_and_imports(name)
    # What a package holds depends on what else has been imported, and is no part of its source.
    modules = sorted(other for other in imported if not hasattr(sys.modules[other], "__path__"))
    packages = [_source_and_imports(other)[0] for other in sorted(imported.difference(modules))]
    return _digest(source, packages, [_fingerprint(module) for module in modules])


def _describe(kind: Any) -> object:
    """A type's name leaves out the order of a named tuple's fields."""
    members = [_describe(member) for member in getattr(kind, "types", ())]
    home = getattr(kind, "instance_class", tuple).__module__
    return str(kind), home, list(getattr(kind, "fields", ())), members


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _rebuild(payload: bytes, context: Any) -> Any:
    # Numba would import its whole compiler here, and scipy.linalg. Machine code needs only its runtime.
    rtsys.initialize(context)
    if b"_numba_hashsecret" in payload:  # The one symbol that the compiler's modules define.
        context.refresh()
    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))


class KernelCache(caching.NullCache):
    """One function's entries, behind the interface that Numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], context: Any) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._place = (function.__qualname__, function.__code__.co_firstlineno)
        self._context = context
        # Now, as the files may have been replaced by the time of the first call.
        self._sources = _fingerprint(function.__module__)

    def _entry(self, signature: Any) -> str:
        arguments, returned = sigutils.normalize_signature(signature)
        kinds = [_describe(kind) for kind in (*arguments, returned)]
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS_THAT_CHANGE_CODE]
        processor = self._context.codegen().magic_tuple()
        return f"{self._name}-{_digest(self._sources, self._place, kinds, settings, processor)}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._entry(signature)
        for folder in cache_folders():
            with suppress(Exception):
                stored = (folder / name).read_bytes()
                payload = stored[_CHECKSUM_BYTES:]
                if stored[:_CHECKSUM_BYTES] == _checksum(name, payload):
                    return _rebuild(payload, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            unsaved.append(f"{self._name} holds addresses of this process")
            return
        name = self._entry(signature)
        folder = cache_folders()[-1]
        draft = folder / f"{uuid.uuid4().hex}.draft"
        try:
            payload = serialize.dumps(compiled._reduce())
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(name, payload) + payload)
            draft.replace(folder / name)
        except Exception as error:
            unsaved.append(str(error))
        finally:
            with suppress(OSError):
                draft.unlink()

    def taking_turns(self, load_or_compile: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """Of the processes that miss one entry together, one compiles it and the others then load it."""

        def in_turn(signature: Any) -> Any:
            name = self._entry(signature)
            if any(os.path.exists(folder / name) for folder in cache_folders()):
                return load_or_compile(signature)
            from filelock import FileLock

            lock = FileLock(cache_folders()[-1] / f"{name}.lock", _PATIENCE_SECONDS)
            with suppress(Exception):
                lock.acquire()
            try:
                return load_or_compile(signature)
            finally:
                with suppress(Exception):
                    lock.release()

        return in_turn
