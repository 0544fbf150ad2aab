"""A job that is small enough to read and solve in this process, with no cluster and no store."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import psutil

from matchsieve.importing.files.inputs import files_read
from matchsieve.importing.reading import Found, Reading
from matchsieve.importing.settings import Settings
from matchsieve.job.held import Held, bytes_to_solve
from matchsieve.outputs.answers import Account
from matchsieve.progress import notify, printable
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options

# Beyond this, reading takes long enough that it should not have to be done twice.
_LARGEST_FILES = 2**30
_LARGEST_IN_MEMORY = 2**32
_INSTANCES_TOLD = 20
_FILES_NAMED = 3
_ENDS_NAMED = 2
_LONGEST_NAME = 40


def solve_files(files: Sequence[str], settings: Settings, options: Options, has_direction: bool) -> Account:
    """Says how the files were read, and then solves them."""
    if len(files) > 1 and settings.metric is None:
        raise InputError("Give one file, or two tables of points and --metric, such as --metric euclidean.")
    if not has_direction:
        options = replace(options, maximize=settings.metric in (None, "dot"))
    notes: list[str] = []
    reading = Reading(files, settings, notes)
    names = list(dict.fromkeys(file.path.name for file in reading.files))
    source = ", ".join(names[:_FILES_NAMED] + ["..."] * (len(names) > _FILES_NAMED))
    account = Account(source, options, [])
    folders = {file.parent for file in files_read(files, settings)}
    instances_read = 0
    for load in _loads(reading, _too_large(files, settings, options)):
        told = [
            line for held in load[: max(0, _INSTANCES_TOLD - instances_read)] for line in _told(held.found)
        ]
        told += [f"Note: {note}" for note in notes]
        notes.clear()
        for line in told:
            notify(printable(line))
        account.reading += [_without_folders(line, folders) for line in told]
        if not instances_read:
            _settle_direction(account, load, has_direction)
        instances_read += len(load)
        best_is_highest = account.options.maximize and not account.warning
        for held in load:
            account.answers += held.answers(account.options, best_is_highest)
    return account


def _loads(reading: Reading, too_large: InputError) -> Iterator[list[Held]]:
    """As many instances at a time as fit in memory. Mostly that is all, so every doubt precedes the work."""
    if sum(file.size for file in reading.files) > _LARGEST_FILES:
        raise too_large
    room = min(_LARGEST_IN_MEMORY, psutil.virtual_memory().available // 2)
    load: list[Held] = []
    taken = 0
    for found in reading.instances(lambda _: None):
        size = bytes_to_solve(found.instance)
        if size > room:
            raise too_large
        if taken + size > room:
            yield load
            load.clear()
            taken = 0
        load.append(Held.of(found))
        taken += size
    yield load


def _settle_direction(account: Account, load: list[Held], has_direction: bool) -> None:
    if has_direction:
        notify(f"Objective: {account.options.objective}.")
        return
    if all(held.found.instance.wording.minimize for held in load):
        account.options = replace(account.options, maximize=False)
    other = "--minimize" if account.options.maximize else "--maximize"
    notify(f"Objective: {account.options.objective}, the default; {other} asks for the other.")
    reasons = (held.like_costs() for held in load[:_INSTANCES_TOLD] if account.options.maximize)
    if reason := next(filter(None, reasons), None):
        account.warning = (
            f"The total was MAXIMISED, but {reason}. If smaller is better, solve again with --minimize. "
            "If not, --maximize silences this."
        )


def _told(found: Found) -> Iterator[str]:
    """With the first and last names of each side, so that a stray total or header is seen."""
    instance = found.instance
    shape = " x ".join(f"{side:,}" for side in instance.shape)
    yield f"Read {found.name}, {shape}, from {found.source.path} as {instance.read_as}."
    for noun, labels in ("Rows", instance.row_labels), ("Columns", instance.col_labels):
        if labels is not None and len(labels):
            is_cut = len(labels) > 2 * _ENDS_NAMED + 1
            names = [*labels[:_ENDS_NAMED], "...", *labels[-_ENDS_NAMED:]] if is_cut else labels
            yield f"  {noun}: {', '.join(str(name)[:_LONGEST_NAME] for name in names)}"


def _without_folders(line: str, folders: set[Path]) -> str:
    """A workbook or a page gets passed around, and whole paths tell of the machine it came from."""
    for folder in sorted(set(map(str, folders)) - {".", "/"}, reverse=True):
        line = line.replace(f" {folder}/", " ")
    return line


def _too_large(files: Sequence[str], settings: Settings, options: Options) -> InputError:
    solving = ["--maximize" if options.maximize else "--minimize", *["--partial"] * options.partial]
    for name in "method", "k", "seed", "threshold", "gap", "time_limit":
        if (value := getattr(options, name)) != getattr(Options(), name):
            solving.append(f"--{name.replace('_', '-')}={value}")
    commands = (
        ["import", *files, "input.zarr", *settings.arguments()],
        ["run", "input.zarr", "results.zarr", *solving],
        ["export", "results.zarr", "pairs.csv"],
    )
    lines = "".join(f"\n  matchsieve {shlex.join(command)}" for command in commands)
    return InputError(f"This input is too large to solve in one step. Use:{lines}")
