"""Which files can be imported, going by their names. Light enough for any command to use."""

import os
import re
from collections.abc import Iterator
from enum import Enum, auto
from pathlib import Path


class Format(Enum):
    NPY = auto()
    NPZ = auto()
    HDF5 = auto()
    MATLAB = auto()
    TABLE = auto()
    EXCEL = auto()
    PARQUET = auto()
    MATRIX_MARKET = auto()


# In a folder these are more often notes than data, so they are read only when named.
_LOOSE_SUFFIXES = (".txt", ".dat")
_COMPRESSION_SUFFIXES = (".gz", ".bz2", ".xz")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")
# As Dask, Spark and Arrow name them.
_PART = re.compile(r"part[-.]\d+\b.*|[0-9a-f]{32}(-\d+)?\..*")
_TEXT_FORMATS = {
    **dict.fromkeys((".csv", ".tsv", ".tab", *_LOOSE_SUFFIXES), Format.TABLE),
    ".mtx": Format.MATRIX_MARKET,
}
_FORMATS = {
    **_TEXT_FORMATS,
    ".npy": Format.NPY,
    ".npz": Format.NPZ,
    **dict.fromkeys((".h5", ".hdf5", ".nc", ".h5ad"), Format.HDF5),
    ".mat": Format.MATLAB,
    **dict.fromkeys((".xlsx", ".xlsm"), Format.EXCEL),
    **dict.fromkeys((".parquet", ".pq"), Format.PARQUET),
}
KNOWN_SUFFIXES = ", ".join(_FORMATS)


def is_importable(path: str) -> bool:
    """Whether this is a file of a known format, or a folder that holds some and is not a zarr store."""
    if os.path.isdir(path):
        return any(is_taken_from_folder(file) for file in files_under(Path(path)))
    return os.path.isfile(path) and format_of(Path(path)) is not None


def format_of(path: Path) -> Format | None:
    plain = _without_compression(path)
    return (_FORMATS if plain == path else _TEXT_FORMATS).get(plain.suffix.lower())


def stem_of(path: Path) -> str:
    return _without_compression(path).stem


def is_taken_from_folder(path: Path) -> bool:
    if path.is_dir():
        return True
    return format_of(path) is not None and _without_compression(path).suffix.lower() not in _LOOSE_SUFFIXES


def is_parquet_folder(folder: Path) -> bool:
    """Whether the folder is one table in parts."""
    if (folder / "_delta_log").is_dir():
        return True
    names = [name for name in os.listdir(folder) if not name.startswith((".", "_"))]
    if not all("=" in name or format_of(Path(name)) == Format.PARQUET for name in names):
        return False
    parts = parquet_parts(folder)
    is_named_so = format_of(folder) == Format.PARQUET or (folder / "_SUCCESS").exists()
    return bool(parts) and (is_named_so or all(_PART.fullmatch(part.name) for part in parts))


def parquet_parts(folder: Path) -> list[Path]:
    """In order, with part 2 before part 10."""
    parts = (
        path
        for path in folder.rglob("*")
        if format_of(path) == Format.PARQUET
        and path.is_file()
        and not any(name.startswith((".", "_")) for name in path.relative_to(folder).parts)
    )
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def files_under(folder: Path) -> Iterator[Path]:
    """The files at any depth, leaving out zarr stores, hidden files and the lock files of office programs.

    A folder of Parquet parts counts as one file.
    """
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen or any(marker in files for marker in _ZARR_MARKERS):
            folders.clear()
            continue
        seen.add(real)
        if is_parquet_folder(Path(parent)):
            folders.clear()
            yield Path(parent)
            continue
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(files) if not name.startswith((".", "~$")))


def _without_compression(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSION_SUFFIXES else path
