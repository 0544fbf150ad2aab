"""The surface of `matchsieve import`."""

import subprocess
import sys

from typer.testing import CliRunner

from import_support import import_app


def test_prints_what_was_understood(tmp_path):
    (tmp_path / "m.csv").write_text("Costs\n;x;y\na;1,5;\nb;inf;4\n")
    output = CliRunner().invoke(import_app, [str(tmp_path / "m.csv"), str(tmp_path / "out")]).stdout
    assert "m: 2 x 2 float64, 1 forbidden, 1 infinite" in output
    assert "semicolon-separated matrix with decimal commas" in output
    assert "row labels 'a', 'b'; column labels 'x', 'y'" in output
    assert "line 1 is 'Costs'" in output


def test_the_command_and_format_check_load_nothing_heavy():
    code = (
        "import sys, matchsieve.commands.import_, matchsieve.datasets.file_formats;"
        "print(sorted({'pyarrow', 'zarr', 'scipy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
