"""Every file that a command will read, so that none becomes its output."""

from collections.abc import Sequence
from pathlib import Path

from matchsieve.importing.files.discovery import InputFile, find_files, find_point_files, split_member
from matchsieve.importing.settings import Settings
from matchsieve_workers.errors import InputError


def input_files(patterns: Sequence[str], settings: Settings, notes: list[str]) -> list[InputFile]:
    """Those that hold weights or points."""
    if settings.metric is None:
        return find_files(patterns, notes)
    if (settings.split or settings.every_pair) and len(patterns) != 1:
        option = "--split" if settings.split else "--every-pair"
        raise InputError(f"{option} takes one table of points, not {len(patterns)}.")
    if not (settings.split or settings.every_pair) and len(patterns) != 2:
        raise InputError(
            f"--metric takes two tables of points, the rows and then the columns, not {len(patterns)}; "
            "--split COLUMN=VALUE makes both from one."
        )
    return find_point_files(patterns)


def files_read(patterns: Sequence[str], settings: Settings) -> list[Path]:
    tables = [split_member(given)[0] for given in settings.node_numbers().values()]
    return [*(file.path for file in input_files(patterns, settings, [])), *filter(Path.exists, tables)]
