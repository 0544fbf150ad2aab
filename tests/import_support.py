"""What the import tests share."""

import csv
import io
import json
import shlex
from pathlib import Path

import numpy as np
import typer
import zarr
from typer.testing import CliRunner

from matchsieve.cli import app
from matchsieve.commands.groups import takes
from matchsieve.commands.import_ import import_files
from matchsieve.commands.reading_options import reading_options
from matchsieve.job.at_once import solve_files
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options

import_app = typer.Typer()
import_app.command()(import_files)


def run_import(*arguments):
    result = CliRunner().invoke(import_app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def stored(dataset, name):
    """The cells, with None for a forbidden pair, then the row labels and the column labels."""
    group = zarr.open_group(dataset, mode="r")
    values = group[name][:]
    fill = group[name].attrs.get("_FillValue")
    cells = values.astype(object)
    cells[np.isnan(values) if fill is None else values == fill] = None
    labels = [group[key][:].tolist() if key in group else None for key in (f"{name}.row", f"{name}.col")]
    return cells.tolist(), *labels


def import_text(folder: Path, content, options="", name="m.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    run_import(folder / name, folder / "out", *options.split())
    return stored(folder / "out", "m")


def answers(*files, options=""):
    """What `matchsieve solve --minimize` finds, by instance."""
    found = {}
    solve_app = typer.Typer()

    @solve_app.command()
    @takes(settings=reading_options)
    def solve(settings):
        solved = solve_files(list(map(str, files)), settings, Options(maximize=False), True)
        found.update((answer.name, answer.matching) for answer in solved.answers)

    result = CliRunner().invoke(solve_app, shlex.split(options), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return found


def optima(path, options=""):
    return [matching.weight for matching in answers(path, options=options).values()]


def write_tables(**tables):
    """In the working folder, as NAME.csv. A slash between spaces ends a line."""
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")


def total(command):
    """Of the pairs that a `solve` command prints."""
    result = CliRunner().invoke(app, shlex.split(command.removeprefix("matchsieve ")), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    pairs = csv.DictReader(io.StringIO(result.stdout))
    return sum(float(pair["weight"]) * float(pair.get("amount", 1)) for pair in pairs)


def offered(command):
    """The commands that this one stops with."""
    try:
        CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    except InputError as error:
        return [line for line in str(error).splitlines() if line.startswith("matchsieve ")]
    return None
