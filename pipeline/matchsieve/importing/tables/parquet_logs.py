"""Which Parquet files of a folder belong to its table. Table formats keep deleted files, and log them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow.parquet as pq

from matchsieve.datasets.file_formats import parquet_parts
from matchsieve_workers.errors import InputError

_ADVICE = "read it with its own library, and save it as plain Parquet"


def live_parts(path: Path) -> list[Path]:
    parts = parquet_parts(path) if path.is_dir() else [path]
    root = (path if path.is_dir() else path.parent).resolve()
    while "=" in root.name and not (root / "_delta_log").is_dir():
        root = root.parent
    is_iceberg = root.name == "data" and any(root.parent.glob("metadata/*.metadata.json"))
    if is_iceberg or (root / ".hoodie").is_dir():
        kind = "an Iceberg" if is_iceberg else "a Hudi"
        raise InputError(f"{path} belongs to {kind} table, whose files may hold deleted records; {_ADVICE}.")
    if not (root / "_delta_log").is_dir():
        return parts
    live = _delta_files(root)
    if lost := [file for file in live if not file.is_file()]:
        raise InputError(f"{root} is a Delta Lake table whose log names {lost[0]}, which is absent.")
    if not path.is_dir() and path.resolve() not in live:
        raise InputError(
            f"{path} is not in the current version of its Delta Lake table; name {root} instead."
        )
    return [part for part in parts if part.resolve() in live]


def _delta_files(root: Path) -> set[Path]:
    live: set[str] = set()
    for action in _delta_actions(root):
        options = dict((action.get("metaData") or {}).get("configuration") or ())
        added = action.get("add") or {}
        if options.get("delta.columnMapping.mode", "none") != "none" or added.get("deletionVector"):
            raise InputError(
                f"{root} is a Delta Lake table with deletion vectors or mapped columns; {_ADVICE}."
            )
        if added:
            live.add(unquote(added["path"]))
        elif action.get("remove"):
            live.discard(unquote(action["remove"]["path"]))
    return {(root / name).resolve() for name in live}


def _delta_actions(root: Path) -> Iterator[dict[str, Any]]:
    """From the first commit, or where those were cleaned up, from the last checkpoint."""
    log = root / "_delta_log"
    commits = {int(file.stem): file for file in log.glob("*.json") if file.stem.isdecimal()}
    checkpoints = sorted(log.glob("*.checkpoint.parquet"))
    first = 0
    if checkpoints and 0 not in commits:
        first = int(checkpoints[-1].name.partition(".")[0]) + 1
        actions = pq.read_table(checkpoints[-1]).to_pylist()
        if any(action.get("sidecar") for action in actions):
            raise InputError(f"{root} is a Delta Lake table whose log is in sidecar files; {_ADVICE}.")
        yield from actions
    for version in range(first, max(commits, default=first - bool(first)) + 1):
        if version not in commits:
            raise InputError(f"{root} is a Delta Lake table whose log lacks version {version}; {_ADVICE}.")
        yield from map(json.loads, filter(str.strip, commits[version].read_text("utf-8").splitlines()))
