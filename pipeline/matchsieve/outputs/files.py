"""The file to write: its format, and making it appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from matchsieve.datasets.overlap import check_apart
from matchsieve_workers.errors import InputError

if TYPE_CHECKING:
    from matchsieve_workers.stores.location import Location

_FORMAT_OF_SUFFIX = {
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".html": "html",
    ".htm": "html",
}


def format_of(file: str, *, allows_page: bool = False) -> str:
    found = _FORMAT_OF_SUFFIX.get(Path(file).suffix.lower())
    if found == "html" and not allows_page:
        raise InputError("For a page, use `matchsieve report`.")
    if found is None:
        suffixes = f".csv, .xlsx, {'.html, ' * allows_page}.parquet or .jsonl"
        raise InputError(f"Cannot tell the format of {file}; end its name in {suffixes}, or pass --format.")
    return found


@contextmanager
def whole_file(file: str, inputs: Iterable[str | Path | Location], *, overwrite: bool) -> Iterator[BinaryIO]:
    """Written aside, and put in place only if the block ends without an error."""
    path = _destination(file)
    check_apart(file, inputs)
    aside = path.with_name(f".matchsieve-{secrets.token_hex(6)}.partial")
    try:
        _check_vacant(file, path, overwrite)
        with aside.open("xb") as sink:
            with suppress(OSError):
                shutil.copymode(path, aside)
            yield sink
            sink.flush()
            os.fsync(sink.fileno())
        _check_vacant(file, path, overwrite)
        aside.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            aside.unlink()


def _destination(file: str) -> Path:
    if file in ("", "-") or "://" in file:
        raise InputError("FILE must be the path of a local file.")
    path = Path(os.path.realpath(os.path.expanduser(file)))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{file} is not an ordinary file; choose another path.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {file}: its folder does not exist.")
    return path


def _check_vacant(file: str, path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{file} already exists; pass --overwrite to replace it.")
