"""What the import tests share."""

import csv
import io
import json
import shlex
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path

import numpy as np
import typer
import zarr

from matchsieve.cli import app
from matchsieve.commands.import_ import import_files
from matchsieve.commands.reading_options import reading_options
from matchsieve.job.at_once import solve_files
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options

import_app = typer.Typer()
import_app.command()(import_files)
# Typer takes longer to build a command than a small table takes to solve.
_COMMAND = typer.main.get_command(app)


def printed(*arguments):
    output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with redirect_stdout(output):
        assert not _COMMAND.main(list(map(str, arguments)), standalone_mode=False)
    return output.buffer.getvalue().decode()


def run_import(*arguments):
    return json.loads(printed("import", *arguments, "--json"))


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


@cache
def _settings_parser():
    parser = typer.Typer()
    parser.command()(reading_options)
    return typer.main.get_command(parser)


def answers(*files, options=""):
    """What `matchsieve solve --minimize` finds, by instance."""
    settings = _settings_parser().main(shlex.split(options), standalone_mode=False)
    solved = solve_files(list(map(str, files)), settings, Options(maximize=False), True)
    return {answer.name: answer.matching for answer in solved.answers}


def optima(path, options=""):
    return [matching.weight for matching in answers(path, options=options).values()]


def write_tables(**tables):
    """In the working folder, as NAME.csv. A slash between spaces ends a line."""
    for name, text in tables.items():
        Path(f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")


def total(command):
    """Of the pairs that a `solve` command prints."""
    pairs = csv.DictReader(io.StringIO(printed(*shlex.split(command.removeprefix("matchsieve ")))))
    return sum(float(pair["weight"]) * float(pair.get("amount", 1)) for pair in pairs)


def offered(command):
    """The commands that this one stops with."""
    try:
        printed(*shlex.split(command))
    except InputError as error:
        return [line for line in str(error).splitlines() if line.startswith("matchsieve ")]
    return None
