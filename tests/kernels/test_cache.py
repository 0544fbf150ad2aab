"""The kernel cache, on a package of two tiny modules. Importing it anew stands for a new process."""

import importlib
import os
import shutil
import subprocess
import sys
import time
from collections import namedtuple

import pytest
from filelock import FileLock

from matchsieve_workers.kernels import cache

KERNEL = """
from matchsieve_workers.kernels.compiling import kernel
{}

@kernel
def scaled(x):
    return x * {}
"""


class Toy:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.monkeypatch = monkeypatch
        self.source = folder / "source" / "toy"
        self.source.mkdir(parents=True)
        (self.source / "__init__.py").touch()
        (self.source / "factor.py").write_text("FACTOR = 2")
        (self.source / "main.py").write_text(KERNEL.format("from toy.factor import FACTOR", "FACTOR"))
        monkeypatch.syspath_prepend(self.source.parent)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.setattr(cache, "unsaved", [])
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))
        monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "home"))

    def forget(self):
        for name in "toy", "toy.main", "toy.factor":
            sys.modules.pop(name, None)
        for remembered in cache.cache_folders, cache._fingerprint, cache._source_and_imports:
            remembered.cache_clear()
        importlib.invalidate_caches()

    def call(self, value=21):
        self.forget()
        scaled = importlib.import_module("toy.main").scaled
        return scaled(value), "loaded" if scaled.stats.cache_hits else "compiled"

    def entries(self, root="cache"):
        return sorted((self.folder / root).rglob("*.kernel"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    toy = Toy(tmp_path, monkeypatch)
    yield toy
    toy.forget()


def test_a_cache_survives_the_moving_of_itself_and_of_the_source(toy, tmp_path, monkeypatch):
    assert toy.call() == (42, "compiled")
    shutil.move(tmp_path / "source", tmp_path / "installed")
    shutil.move(tmp_path / "cache", tmp_path / "copied")
    os.utime(tmp_path / "installed/toy/main.py", (0, 0))
    monkeypatch.syspath_prepend(tmp_path / "installed")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "copied"))
    assert toy.call() == (42, "loaded")
    assert toy.call(0.25) == (0.5, "compiled")


@pytest.mark.parametrize(
    ("statement", "factor"),
    [
        ("from toy.factor import FACTOR", "FACTOR"),
        ("from toy import factor", "factor.FACTOR"),
        ("import toy.factor", "toy.factor.FACTOR"),
    ],
)
def test_a_change_in_an_imported_module_is_noticed(toy, statement, factor):
    (toy.source / "main.py").write_text(KERNEL.format(statement, factor))
    assert toy.call() == (42, "compiled")
    (toy.source / "factor.py").write_text("FACTOR = 3")
    assert toy.call() == (63, "compiled")


def test_a_named_tuple_whose_fields_have_moved_is_noticed(toy):
    (toy.source / "main.py").write_text(KERNEL.format("", "2").replace("return x", "return x.a"))
    assert toy.call(namedtuple("Pair", "a b")(1, 5)) == (2, "compiled")
    assert toy.call(namedtuple("Pair", "b a")(1, 5)) == (10, "compiled")


def test_a_damaged_entry_is_compiled_again_and_mended(toy):
    toy.call()
    [entry] = toy.entries()
    whole = entry.read_bytes()
    toy.call(0.5)
    [other] = set(toy.entries()) - {entry}
    flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
    for damaged in b"", whole[:-1], flipped, other.read_bytes():
        entry.write_bytes(damaged)
        assert toy.call() == (42, "compiled")
        assert toy.call() == (42, "loaded")


def test_a_failed_write_costs_only_time(toy):
    toy.call()
    [entry] = toy.entries()
    entry.unlink()
    entry.mkdir()
    assert toy.call() == (42, "compiled")
    assert entry.name in cache.unsaved[0]
    assert not list(entry.parent.glob("*.draft"))


def test_a_read_only_cache_is_used_and_what_it_lacks_goes_to_the_users(toy, tmp_path, monkeypatch):
    toy.call()
    # Permissions do not bind root, who may be running the tests.
    monkeypatch.setattr(cache, "_can_write", lambda folder: tmp_path / "home" in folder.parents)
    assert toy.call() == (42, "loaded")
    assert toy.call(0.5) == (1.0, "compiled")
    assert toy.call(0.5) == (1.0, "loaded")
    assert len(toy.entries()) == len(toy.entries("home")) == 1


def test_loading_waits_for_nobody_and_compiling_not_for_ever(toy, monkeypatch):
    toy.call()
    [entry] = toy.entries()
    with FileLock(f"{entry}.lock"):
        start = time.monotonic()
        assert toy.call() == (42, "loaded")
        assert time.monotonic() - start < cache._PATIENCE_SECONDS
        entry.unlink()
        monkeypatch.setattr(cache, "_PATIENCE_SECONDS", 0.01)
        assert toy.call() == (42, "compiled")


def test_with_jit_disabled_and_no_cache_a_solve_compiles_and_says_so(tmp_path):
    (tmp_path / "file").touch()
    nowhere = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "XDG_CACHE_HOME": str(tmp_path / "file")}
    code = """
import matchsieve, numba
print(matchsieve.solve([[1, 5], [4, 1]]).weight, type(numba.njit(lambda: 0)).__name__)
"""
    environment = os.environ | nowhere | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout == "9.0 function\n", done.stderr
    assert "compiling" in done.stderr
