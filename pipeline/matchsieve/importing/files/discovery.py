"""From the files, folders and globs on the command line to a list of files."""

import glob
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from matchsieve.datasets import file_formats
from matchsieve_workers.errors import InputError

_WILDCARD = re.compile(r"[*?[]")


class InputFile(NamedTuple):
    path: Path
    format: file_formats.Format
    name: tuple[str, ...]
    member: str | None = None
    """The sheet or array that was named with it."""

    @property
    def size(self) -> int:
        parts = file_formats.parquet_parts(self.path) if self.path.is_dir() else [self.path]
        return sum(part.stat().st_size for part in parts)


def find_files(patterns: Sequence[str], notes: list[str]) -> list[InputFile]:
    found: dict[tuple[Path, str, str | None], InputFile] = {}
    for pattern in patterns:
        files = list(_expand(pattern, notes))
        if not files:
            raise InputError(f"{pattern} holds no file of a known format ({file_formats.KNOWN_SUFFIXES}).")
        for file in files:
            found.setdefault((file.path.parent.resolve(), file.path.name, file.member), file)
    return _with_parts_joined(list(found.values()))


def find_point_files(names: Sequence[str]) -> list[InputFile]:
    files = []
    for name in names:
        path, member = split_member(name)
        found = find_files([name if member is None else str(path)], [])
        if len(found) != 1:
            raise InputError(f"{name} must be one table of points, and is {len(found):,} files.")
        files.append(found[0]._replace(member=member))
    return files


def split_member(name: str) -> tuple[Path, str | None]:
    """`FILE:MEMBER` names a sheet, an array or a column, unless a file has that whole name."""
    for colon in re.finditer(":", name) if not os.path.exists(name) else ():
        if os.path.exists(os.path.expanduser(name[: colon.start()])):
            return Path(name[: colon.start()]).expanduser(), name[colon.end() :]
    return Path(os.path.expanduser(name)), None


def _with_parts_joined(files: list[InputFile]) -> list[InputFile]:
    """A glob that names all the parts of a Parquet folder means that folder."""
    named = {file.path for file in files if file.format == file_formats.Format.PARQUET}
    whole = {
        folder
        for folder in {path.parent for path in named}
        if file_formats.is_parquet_folder(folder)
        and len(parts := file_formats.parquet_parts(folder)) > 1
        and named.issuperset(parts)
    }
    joined = (
        _input_file(f.path.parent, f.path.parent) if f.path.parent in whole and f.path in named else f
        for f in files
    )
    return list(dict.fromkeys(joined))


def _expand(pattern: str, notes: list[str]) -> Iterator[InputFile]:
    if "://" in pattern:
        raise InputError("import reads local files only; download the file first.")
    path = Path(os.path.expanduser(pattern))
    if path.is_dir():
        yield from _in_folder(path, path, notes)
    elif path.exists():
        yield _input_file(path, path.parent)
    elif (book := split_member(pattern))[1] and file_formats.format_of(book[0]) == file_formats.Format.EXCEL:
        yield _input_file(book[0], book[0].parent)._replace(member=book[1])
    else:
        yield from _matching(path, notes)


def _matching(pattern: Path, notes: list[str]) -> Iterator[InputFile]:
    matches = sorted(glob.glob(str(pattern), recursive=True))
    if not matches:
        raise InputError(
            f"{pattern} {'matches no file' if _WILDCARD.search(str(pattern)) else 'does not exist'}."
        )
    root = Path(*itertools.takewhile(lambda part: not _WILDCARD.search(part), pattern.parts))
    for path in map(Path, matches):
        if path.is_dir():
            yield from _in_folder(path, root, notes)
        elif file_formats.format_of(path):
            yield _input_file(path, root)
        else:
            notes.append(f"Passed over {path}: not a known format.")


def _in_folder(folder: Path, root: Path, notes: list[str]) -> Iterator[InputFile]:
    others = []
    for path in file_formats.files_under(folder):
        if file_formats.is_taken_from_folder(path):
            yield _input_file(path, root)
        else:
            others.append(path.name)
    if others:
        examples = ", ".join(others[:3]) + (", ..." if len(others) > 3 else "")
        notes.append(f"Passed over {len(others):,} other file(s) in {folder}: {examples}")


def _input_file(path: Path, root: Path) -> InputFile:
    if path.is_dir():
        above = () if path == root else path.relative_to(root).parent.parts
        return InputFile(path, file_formats.Format.PARQUET, (*above, path.resolve().stem))
    kind = file_formats.format_of(path)
    if kind is None:
        is_workbook = path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers")
        advice = "save it as .xlsx or CSV" if is_workbook else f"import reads {file_formats.KNOWN_SUFFIXES}"
        raise InputError(f"{path} is not of a known format; {advice}.")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file.")
    return InputFile(path, kind, (*path.relative_to(root).parent.parts, file_formats.stem_of(path)))
