"""Excel workbooks, in and out."""

import datetime

import openpyxl
import pytest

from import_support import answers, optima
from matchsieve_workers.errors import InputError
from support import command

TABLE = [[None, "x", "y"], ["a", 1, 5.5], [], ["b", 5, 1]]


def workbook(path, corner=(3, 2), **sheets):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active["A1"] = "Ask Ann"
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet["A1"] = "Costs for March"
        for row, cells in enumerate(rows, corner[0]):
            for column, value in enumerate(cells, corner[1]):
                sheet.cell(row, column, value)
    book.save(path)
    return path


def test_each_sheet_is_an_instance(tmp_path):
    dated = [
        ["van", datetime.datetime(2026, 1, 1), datetime.datetime(2026, 1, 2)],
        ["a", "#N/A", 5],
        ["b", 5, 1],
    ]
    path = workbook(
        tmp_path / "b.xlsx",
        first=TABLE,
        dated=dated,
        bare=[[7, 2], [1, 9]],
        long=[["from", "to", "cost"], ["a", "x", 4]],
    )
    found = answers(path)
    assert {name: matching.weight for name, matching in found.items()} == {
        "b/first": 2,
        "b/dated": 10,
        "b/bare": 3,
        "b/long": 4,
    }
    assert found["b/dated"].col_labels == ["2026-01-01", "2026-01-02"]
    assert optima(path, "--sheet dated") == [10]
    with pytest.raises(InputError, match="no sheet 'other'; it has Notes, first"):
        optima(path, "--sheet other")


@pytest.mark.parametrize(
    ("value", "message"),
    [("=1+1", "cell D6: the formula has no stored result"), ("#DIV/0!", "cell D6: '#DIV/0!' is not")],
)
def test_a_bad_cell_is_named(tmp_path, value, message):
    with pytest.raises(InputError, match=f"sheet s, {message}"):
        optima(workbook(tmp_path / "b.xlsx", s=[*TABLE[:3], ["b", 5, value]]))


def test_a_vast_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="the limit for a sheet"):
        optima(tmp_path / "b.xlsx", "--keep-empty")


def test_labels_stay_text_in_a_written_workbook(tmp_path):
    (tmp_path / "m.csv").write_text(",007,#N/A\n=1+1,1,0\nb,0,1\n")
    command("solve", tmp_path / "m.csv", "--labels", "both", "--out", tmp_path / "pairs.xlsx")
    _, *rows = openpyxl.load_workbook(tmp_path / "pairs.xlsx").active.iter_rows(min_col=5)
    cells = [[(cell.value, cell.data_type) for cell in row] for row in rows]
    assert cells == [[("=1+1", "s"), ("007", "s"), (1, "n")], [("b", "s"), ("#N/A", "s"), (1, "n")]]
