"""Excel workbooks, in and out."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter

from import_support import answers, optima
from matchsieve.importing.settings import Settings
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.excel import sheet_tables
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
    _, *rows = openpyxl.load_workbook(tmp_path / "pairs.xlsx").active.iter_rows()
    cells = [[(cell.value, cell.data_type) for cell in row[-3:]] for row in rows]
    assert cells == [[("=1+1", "s"), ("007", "s"), (1, "n")], [("b", "s"), ("#N/A", "s"), (1, "n")]]


def by_xlsxwriter(path, fill, mode="auto"):
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet("s")
        for line, cells in enumerate([["van", "x", "y"], ["a", 1.5, 5.5], ["b", 4.5, 2.5]]):
            sheet.write_row(line, 0, cells)
        fill(book, sheet)
    return path


def rewritten(path, changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            for old, new in changes.items():
                text = text.replace(old, new)
            archive.writestr(name, text)
    return path


def table_in(path):
    return next(sheet_tables(OpenFile(path, Settings(), 0, lambda _: None)))[1]


@pytest.mark.parametrize(
    ("mode", "changes", "best"),
    [
        ("manual", {}, None),
        ("manual", {"124519": "191029"}, None),
        ("auto", {' fullCalcOnLoad="1"': ""}, 2.5),
        ("auto", {' fullCalcOnLoad="1"': "", "><f>3*3</f><v>0</v>": ' t="str"><f>3*3</f>'}, None),
        ("auto", {"><f>3*3</f><v>0</v>": ' t="str"><f>3*3</f><v/>'}, None),
        # How Excel stores a formula that gave "".
        ("auto", {' fullCalcOnLoad="1"': "", "><f>3*3</f><v>0</v>": ' t="str"><f>""</f><v></v>'}, 10),
    ],
)
def test_only_a_calculated_result_is_believed(tmp_path, mode, changes, best):
    path = by_xlsxwriter(tmp_path / "b.xlsx", lambda _, sheet: sheet.write_formula("B2", "=3*3"), mode)
    rewritten(path, changes)
    if best is None:
        with pytest.raises(InputError, match="cell B2: the formula has no stored result"):
            optima(path)
    else:
        assert optima(path) == [best]


def test_a_merged_weight_holds_for_all_its_cells(tmp_path):
    path = by_xlsxwriter(tmp_path / "b.xlsx", lambda _, sheet: sheet.merge_range("B3:C3", 0.25))
    assert optima(path) == [1.75]


def test_a_merged_title_stays_a_title(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "b.xlsx", s=TABLE))
    book["s"].merge_cells("A1:D2")
    book.save(tmp_path / "b.xlsx")
    assert optima(tmp_path / "b.xlsx") == [2]


def test_escaped_characters(tmp_path):
    labels = ["Ann\r\nLee", "_x000D_ as typed"]
    path = by_xlsxwriter(tmp_path / "b.xlsx", lambda _, sheet: sheet.write_column("A2", labels))
    assert list(answers(path)["b/s"].row_labels) == labels


def test_hidden_rows_and_columns_are_handed_on(tmp_path):
    def hide(_, sheet):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_row(7, options={"hidden": True})
        sheet.set_column("C:XFD", options={"hidden": True})

    assert table_in(by_xlsxwriter(tmp_path / "b.xlsx", hide)).hidden == ({3}, {2})


def test_times_read_as_they_are_shown(tmp_path):
    def fill(book, sheet):
        for cell, days, shown in ("B2", 1.5 / 24, "h:mm"), ("B3", 1.25, "[h]:mm"), ("C2", 1.25, "h:mm"):
            sheet.write(cell, days, book.add_format({"num_format": shown}))
        sheet.write("C3", 75 / 86400, book.add_format({"num_format": "mm:ss"}))

    table = table_in(by_xlsxwriter(tmp_path / "b.xlsx", fill))
    assert [table.sample(1), table.sample(2)] == [["1:30", "30:00"], ["30:00", "0:01:15"]]
