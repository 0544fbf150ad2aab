"""Links that lead nowhere, as git-annex and DVC leave for data not yet fetched. They are not absent files."""

import os
from pathlib import Path

from matchsieve_workers.errors import StorageError


class BrokenLink(StorageError, ValueError):
    """Also a `ValueError`, since it spoils one array and not the whole store."""


def check_absent(path: Path) -> None:
    """For a file that could not be found."""
    nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
    if not nearest.exists():
        raise BrokenLink(f"{nearest} is a link to {os.readlink(nearest)}, which does not exist")
