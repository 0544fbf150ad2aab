"""What the import tests share, and the tests of the command's own surface."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import typer
import zarr
from typer.testing import CliRunner

from matchsieve.commands.import_ import import_files

_app = typer.Typer()
_app.command()(import_files)


def run_import(*arguments):
    result = CliRunner().invoke(_app, [*map(str, arguments), "--json"], catch_exceptions=False)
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


def test_prints_what_was_understood(tmp_path):
    (tmp_path / "m.csv").write_text("Costs\n;x;y\na;1,5;\nb;inf;4\n")
    output = CliRunner().invoke(_app, [str(tmp_path / "m.csv"), str(tmp_path / "out")]).stdout
    assert "m: 2 x 2 float64, 1 forbidden, 1 infinite" in output
    assert "semicolon-separated matrix with decimal commas" in output
    assert "row labels 'a', 'b'; column labels 'x', 'y'" in output
    assert "line 1 is 'Costs'" in output


def test_the_command_and_format_check_load_nothing_heavy():
    code = (
        "import sys, matchsieve.commands.import_, matchsieve.importing.formats;"
        "print(sorted({'pyarrow', 'zarr', 'scipy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
