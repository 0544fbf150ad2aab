"""`matchsieve solve`, and the help of every command."""

import io
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from calling import told
from import_support import optima
from matchsieve import cli
from matchsieve_workers.errors import InputError
from support import MATCHSIEVE, SHARED_DATA, command, needs_shared_data


@pytest.fixture
def costs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.csv").write_text(",x,y\na,1,5\nb,5,\n")
    return tmp_path / "m.csv"


def test_piped_it_writes_what_export_does(costs):
    done = command("solve", "m.csv", "--minimize", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported and not imported & {"zarr", "pandas", "dask", "openpyxl"}
    assert done.stdout.splitlines() == [
        "instance,instance_label,row,column,row_label,column_label,weight",
        '"m",,0,1,"a","y",5',
        '"m",,1,0,"b","x",5',
    ]
    assert all(
        told in done.stderr for told in ("comma-separated matrix", "minimum weight", "optimal", "total 10")
    )


def test_at_a_terminal_it_shows_a_table(costs):
    ours, theirs = pty.openpty()
    subprocess.run([MATCHSIEVE, "solve", "m.csv"], stdout=theirs, stderr=subprocess.DEVNULL, check=True)
    assert os.read(ours, 999).decode().split() == ["row", "column", "weight", "a", "y", "5", "b", "x", "5"]


@pytest.mark.parametrize(("typed", "code"), [("9\n1\n", 0), ("\n", 2)])
def test_at_a_terminal_the_user_picks_a_reading(costs, monkeypatch, capsys, typed, code):
    costs.write_text("Plant,North,South,Total\nHull,4,6,10\nLeeds,5,3,8\nYork,1,8,9\n")
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    for stream in sys.stdin, sys.stderr:
        monkeypatch.setattr(stream, "isatty", lambda: True)
    with pytest.raises(SystemExit, match=str(code)):
        cli.app(["solve", "m.csv", "--minimize", "--out", "p.csv"])
    told = capsys.readouterr().err
    assert "\nmatchsieve solve m.csv --minimize --out p.csv --" in told
    assert ("total 4." in told) == costs.with_name("p.csv").exists() == (code == 0)


def test_an_offer_that_would_be_infeasible_is_partial(costs):
    costs.write_text("Plant,North,South,West,Total\nHull,4,,,4\nLeeds,5,,,5\nYork,1,8,2,11\n")
    with pytest.raises(InputError, match=r"matchsieve solve m.csv .*--partial"):
        CliRunner().invoke(cli.app, ["solve", "m.csv"], catch_exceptions=False)


def test_exit_codes_and_the_output_file(costs):
    assert "is an input" in told("solve m.csv --out m.csv --overwrite", code=2)
    costs.write_text(",x,y\na,1,\nb,5,\n")
    assert "rows 0 ('a'), 1 ('b')" in told("solve m.csv", code=1)
    told("solve m.csv --partial --out pairs.jsonl")
    assert '"row_label":"b"' in costs.with_name("pairs.jsonl").read_text()


def test_a_large_input_gets_the_commands_to_use(costs):
    np.lib.format.open_memmap("big.npy", "w+", "f4", (20_000, 20_000))
    advice = told("solve big.npy --minimize --missing 0 --partial", code=2)
    assert "matchsieve import big.npy input.zarr --missing 0" in advice
    assert "matchsieve run input.zarr results.zarr --minimize --partial" in advice


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "options", "best"),
    [
        *((name, "", [51]) for name in ("index-and-names", "index-twice", "names-last")),
        ("remarks", "--ignore Remarks", [51]),
        ("two-days", "--by date", [3, 7]),
        ("numbered-days", "--by day", [13, 7]),
    ],
)
def test_everyday_tables(name, options, best):
    assert optima(SHARED_DATA / "tables" / f"{name}.csv", options) == best


def test_each_help_ends_with_an_example_that_parses():
    for name, verb in typer.main.get_command(cli.app).commands.items():
        _, program, called, *arguments = verb.epilog.split()
        assert (program, called) == ("matchsieve", name)
        verb.make_context(name, arguments)
        shown = CliRunner().invoke(cli.app, [name, "-h"]).stdout
        assert "<bool>" not in shown and " ".join(shown.split()).endswith(verb.epilog)


def test_the_help_has_the_common_options_first():
    shown = CliRunner().invoke(cli.app, ["solve", "-h"]).stdout
    first = shown[shown.index("Options") : shown.index("--help")]
    assert "--minimize" in first and "--out" in first and "--encoding" not in first


def test_running_out_of_memory_is_told_in_a_sentence(costs, monkeypatch):
    def allocate(*_):
        return np.empty(2**60, np.uint8)

    monkeypatch.setattr("matchsieve.job.held.solve", allocate)
    assert "failed. The solver ran out of memory" in told("solve m.csv", code=1)
    monkeypatch.setattr("matchsieve.job.held._loaded", allocate)
    assert "Error: Ran out of memory." in told("solve m.csv", code=1)
