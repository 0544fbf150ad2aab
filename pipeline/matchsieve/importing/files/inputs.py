"""Every file that a command will read, so that none becomes its output."""

from collections.abc import Sequence
from pathlib import Path

from matchsieve.importing.files.discovery import InputFile, find_files, find_point_files, split_member
from matchsieve.importing.settings import Settings


def input_files(patterns: Sequence[str], settings: Settings, notes: list[str]) -> list[InputFile]:
    """Those that hold weights or points."""
    return find_files(patterns, notes) if settings.metric is None else find_point_files(patterns)


def files_read(patterns: Sequence[str], settings: Settings) -> list[Path]:
    tables = [split_member(given)[0] for given in settings.node_numbers().values()]
    return [*(file.path for file in input_files(patterns, settings, [])), *filter(Path.exists, tables)]
