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
_LARGEST_TRIED = 2**24
_INSTANCES_TOLD = 20
_FILES_NAMED = 3
_ENDS_NAMED = 2
_LONGEST_NAME = 40


def solve_files(
    files: Sequence[str],
    settings: Settings,
    options: Options,
    has_direction: bool,
    *,
    with_details: bool = False,
) -> Account:
    """Says how the files were read, and then solves them. Details are the tables' other columns."""
    if len(files) > 1 and settings.metric is None:
        raise InputError("Give one file, or two tables of points and --metric, such as --metric euclidean.")
    if not has_direction:
        options = replace(options, maximize=_is_maximized(settings, []))
    notes: list[str] = []
    reading = Reading(files, settings, notes, with_details=with_details)
    names = list(dict.fromkeys(file.path.name for file in reading.files))
    source = ", ".join(names[:_FILES_NAMED] + ["..."] * (len(names) > _FILES_NAMED))
    account = Account(
        source, options, [], has_unmatched_weights=bool(settings.row_unmatched or settings.col_unmatched)
    )
    folders = {file.parent for file in files_read(files, settings)}
    instances_read = 0
    for load in _loads(reading, options, _too_large(files, settings, options)):
        told = [
            line for held in load[: max(0, _INSTANCES_TOLD - instances_read)] for line in _told(held.found)
        ]
        told += [f"Note: {note}" for note in notes]
        notes.clear()
        for line in told:
            notify(printable(line))
        account.reading += [_without_folders(line, folders) for line in told]
        if not instances_read:
            _settle_direction(account, settings, load, has_direction)
        instances_read += len(load)
        for held in load:
            account.answers += held.answers(account.options, are_costs=bool(account.warning))
    if len({answer.title for answer in account.answers}) < len(account.answers):
        # The same value of --by in several files or sheets.
        for answer in account.answers:
            answer.group = None
    return account


def _loads(reading: Reading, options: Options, too_large: InputError) -> Iterator[list[Held]]:
    """As many instances at a time as fit in memory. Mostly that is all, so every doubt precedes the work."""
    if sum(file.size for file in reading.files) > _LARGEST_FILES:
        raise too_large
    room = min(_LARGEST_IN_MEMORY, psutil.virtual_memory().available // 2)
    load: list[Held] = []
    taken = 0
    for found in reading.instances(lambda _: None):
        if options.method == "sample":
            from matchsieve.importing.building.storage import in_stored_form

            # Only a matrix is sampled, and `import` stores most lists of edges as one.
            stored = in_stored_form(found.source, found.instance)
            found = found._replace(instance=stored) if bytes_to_solve(stored) <= room else found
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


def _settle_direction(account: Account, settings: Settings, load: list[Held], has_direction: bool) -> None:
    if has_direction:
        notify(f"Objective: {account.options.objective}.")
        return
    account.options = replace(account.options, maximize=_is_maximized(settings, load))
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
    commands = (
        ["import", *files, "input.zarr", *settings.arguments()],
        ["run", "input.zarr", "results.zarr", *solving_arguments(options, has_direction=True)],
        ["export", "results.zarr", "pairs.csv"],
    )
    lines = "".join(f"\nmatchsieve {shlex.join(command)}" for command in commands)
    return InputError(f"This input is too large to solve in one step. Use:{lines}")


def solving_arguments(options: Options, has_direction: bool) -> list[str]:
    """For a command that is to solve in the same way."""
    words = ["--maximize" if options.maximize else "--minimize"] * has_direction
    words += ["--partial"] * options.partial
    for name in "method", "k", "seed", "threshold", "gap", "time_limit":
        if (value := getattr(options, name)) != getattr(Options(), name):
            words.append(f"--{name.replace('_', '-')}={value}")
    return words


def remedy(options: Options, has_direction: bool, found: Found, settings: Settings) -> list[str]:
    """What a command that is offered must add, if it is to find a matching. A large instance is not tried."""
    if bytes_to_solve(found.instance) > _LARGEST_TRIED:
        return []
    held = Held.of(found)
    options = options if has_direction else replace(options, maximize=_is_maximized(settings, [held]))
    trials = [options] if options.threshold is not None else [options, replace(options, partial=True)]
    for trial in dict.fromkeys(trials):
        fault = next((answer for answer in held.answers(trial) if not answer.has_matching), None)
        if fault is None:
            return ["--partial"] * (trial != options)
        reason = fault.matching.message
    raise InputError(reason)


def _is_maximized(settings: Settings, load: Sequence[Held]) -> bool:
    """By default."""
    are_choices = bool(load) and all(held.found.instance.wording.minimize for held in load)
    return settings.metric in (None, "dot") and not are_choices
