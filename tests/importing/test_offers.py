"""A table gives its owner's total, or stops with commands that all work, of which the first gives it."""

import json
import shlex
from pathlib import Path

import openpyxl
import pytest

from import_support import offered, printed, total, write_tables
from matchsieve_workers.errors import InputError

MISREAD = Path(__file__).with_name("misread")
CASES = json.loads((MISREAD / "cases.json").read_text())
BODY = "Ana,12,25,18 / Ben,14,40,31 / Cem,22,19,27"
PLANTS = "Plant,North,South,West,Supply / Hull,4,6,9,30 / Leeds,5,3,7,50 / Demand,20,25,35,"
RANKS = "student,Pottery,Chess,Drama / Ada,1,2,3 / Bo,1,3,2 / Cy,1,2,3 / Di,1,3,2"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def beside(header, *cells, left=False):
    """The usual costs, with one more column."""
    lines = zip(["worker,Mill,Yard,Dock", *BODY.split(" / ")], [header, *cells], strict=True)
    return " / ".join(f"{cell},{line}" if left else f"{line},{cell}" for line, cell in lines)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["solve"][0])
def test_tables_that_were_misread(case, monkeypatch):
    monkeypatch.chdir(MISREAD)
    command = shlex.join(["solve", *case["solve"]])
    totals = list(map(total, offered(command) or [command]))
    assert totals[0] == pytest.approx(case["total"], abs=1e-4), case["why"]


@pytest.mark.parametrize(
    ("table", "options", "added", "best"),
    [
        (beside("Lfd", 1, 2, 3, left=True), "", "--ignore Lfd", 51),
        (beside("Rad", 7, 8, 9, left=True), "--id worker", "--ignore Rad", 51),
        (beside("Kennung", 20817, 10433, 30952), "", "--ignore Kennung", 51),
        (beside("Paras", 25, 40, 27), "", "--ignore Paras", 51),
        (beside("Snitt", 18.3, 28.3, 22.7), "", "--ignore Snitt", 51),
        (beside("Summa", 55, 85, 68), "", "--ignore Summa", 51),
        (beside("Best", 12, 14, 19), "--labels both", "--ignore Best", 51),
        (beside("Max jobs", 2, 0, 1), "", "--row-capacity 'Max jobs'", 49),
        (beside("Town", "Ely", "Rye", "Ely"), "", "--ignore Town", 51),
        (f"worker,Mill,Yard,Dock / {BODY} / Lowest,12,19,18 / Highest,22,40,31", "", "--ignore Highest", 51),
        (f"worker,Mill,Yard,Dock / {BODY} / Source: the depot", "", "--ignore 'line 5'", 51),
        ("worker,Mill,Yard,Dock / Ana,12,-,18 / Ben,14,40,31 / Cem,22,19,27", "", "--missing=-", 51),
        ("w,A,B,C,Total / 1,12,25,18,55 / 2,14,40,31,85 / 3,22,19,27,68", "", "--ignore Total", 51),
        ("12,25,18,55 / 14,40,31,85 / 22,19,27,68 / 48,84,76,208", "", "--ignore 'line 4'", 51),
        (
            "Sum of Cost,Column Labels,,, / Row Labels,Mill,Yard,Dock,Grand Total / Ana,12,25,18,55"
            " / Ben,14,40,31,85 / Cem,22,19,27,68 / Grand Total,48,84,76,208",
            "",
            "--ignore 'Grand Total'",
            51,
        ),
        (f"site,North,North,South / room,1,2,1 / {BODY}", "", "--ignore room", 51),
        ("crew,no,A,B,C / red,a,12,25,18 / red,b,14,40,31 / blue,a,22,19,27", "", "--id crew --id no", 51),
        ("day,van,A,B / 1,a,1,5 / 1,b,6,2 / 2,a,7,3 / 2,b,4,9", "", "--by day", 10),
        (f"{RANKS} / Plätze,2,1,1", "", "--col-capacity 'Plätze'", 6),
        (PLANTS, "", "--row-mass Supply --col-mass Demand", 420),
        (PLANTS, "--row-mass Supply", "--col-mass Demand", 420),
        (PLANTS.replace("Supply", "Angebot").replace("Demand", "Bedarf"), "", "--col-mass Bedarf", 420),
        (PLANTS, "--row-mass Demand --col-mass Supply", "", None),
        (
            "Schüler,Wunsch,Kurs / Ada,1,7 / Ada,2,8 / Bo,1,7 / Bo,2,9 / Cy,1,8 / Cy,2,9",
            "",
            "--columns 'Schüler,Kurs,Wunsch'",
            4,
        ),
        ("Who,A,B / Ada,Chess,Drama / Bo,Chess,Art / Cy,Drama", "", "--layout choices", 4),
        (
            "Timestamp,Name,1st choice,2nd choice / 3/1/2026 9:12:01,Ada,Art,Drama / 3/1/2026,Bo,Chess,Art"
            " / 3/2/2026 8:00:00,ada ,chess,Drama",
            "",
            "--layout choices --duplicates last",
            3,
        ),
        ("Obs,who,A,B / 1,a,$5,$9 / 2,b,$7,$8", "", "--ignore Obs", 13),
        ("who,Mon,Tue,Wed / a,x,, / b,x,x, / c,,x,x / Needed,2,1,1", "", "--col-capacity Needed", 3),
        (
            "who,Mill,Yard,Dock / Ana,12,25,18 / Ben,14,40,31 / Red,26,65,49 / Cem,22,19,27 / Di,30,30,31"
            " / Blue,52,49,58",
            "",
            "--ignore Red --ignore Blue",
            51,
        ),
        ("jaro,cos,a,b / 0.9,0.8,11,52 / 0.7,0.6,12,52 / 0.8,0.9,12,53", "", "--columns a,b,cos", 1.7),
        ("Wer,Erstwunsch,Zweitwunsch,Drittwunsch / a,3,1,5 / b,3,2,4", "", "--layout choices", 3),
        (
            "Who,Paper,Score,Note / 007,p,0.9,a / 007,q,0.8,b / 010,p,0.5,c",
            "",
            "--columns Who,Paper,Score",
            1.3,
        ),
        (
            "Plant,Cost to,,,Supply / ,North,South,West," + PLANTS[PLANTS.index(" / ") :],
            "",
            "--row-mass Supply",
            420,
        ),
        ("Name,Ranking / Ada,X;Y;Z; / Bo,X;Y;Z; / Cy,X;Z;Y;", "", "--layout choices", 5),
        ("Shirt,Player,GK,CB / 1,Ada,80,50 / 99,Bo,60,70 / 7,Cy,55,65", "", "--ignore Shirt", 105),
        ("Nurse,FTE,Mon,Tue / Ada,1,3,7 / Bo,0.8,5,2 / Cy,0.6,4,9", "", "--ignore FTE", 5),
        (
            "who,job,cost / a,x,3 / ,y,2 / a Total,,5 / b,x,4 / ,y,9 / b Total,,13",
            "",
            "--ignore 'b Total'",
            6,
        ),
        ("w,A,B,,Key / a,1.5,2,,cheap / b,3,5,, / c,9,9,,", "", "--ignore Key", 5),
        (
            "Done,Secs,Who,Q_1,Q_2,Q_3,Q_4 / Progress,Duration,Id,Art,Law,Gym,Zoo / 100,169,a,1,2,3,4"
            " / 100,66,b,1,3,2,4 / 100,80,c,4,3,2,1",
            "",
            "--ignore Done --ignore Secs",
            4,
        ),
        ("Kim,Ola / Lee,Pat / Kim,Pat", "", "--layout pairs", 2),
        (
            "left_id,right_id,name,jw,p / 1,7,a,0.5,0.9 / 1,8,b,0.6,0.2 / 2,8,c,0.7,0.4",
            "",
            "left_id,right_id,p",
            1.3,
        ),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_a_doubt_is_offered_as_commands(table, options, added, best):
    write_tables(m=table)
    commands = offered(f"solve m.csv --minimize {options}")
    totals = list(map(total, commands))
    assert commands
    assert best is None or (added in commands[0] and totals[0] == pytest.approx(best))


@pytest.mark.parametrize(
    ("rows", "cols", "options", "added", "best"),
    [
        ("name,a,b / v,60,10.0", "name,a,b / e,60,11.5", "haversine", "--features a,b", 83.3945),
        ("name,n,e / v,60,10.0", "name,a,b / e,60,11.5", "haversine", "--features n,e,a,b", 83.3945),
        ("name,x,y / v,0.5,0.5", "name,east,north / e,3.5,4.5", "euclidean", "x,y,east,north", 5),
        ("name,x,y,speed / v,0.5,0.5,7.5", "name,y,x / e,3.5,4.5", "euclidean", "--ignore speed", 5),
        ("name,x,y / v,0.5,0.5", "name,x,y,supply / e,3.5,4.5,2.5", "euclidean", "--col-mass supply", 12.5),
        ("n,x,y / a,0.5,2 / b,3,4.5 / Total,3.5,6.5", "n,x,y / c,3.5,6", "cityblock", "--ignore Total", 2),
        ('n,GPS / v,"60.0, 10.0"', 'n,GPS / e,"60.0, 11.5"', "haversine", "GPS[0],GPS[1]", 83.3945),
        (
            "Area,Mean,X,Y / 9.5,3.5,0.5,0.5",
            "Area,Mean,X,Y / 1.5,7.5,3.5,4.5",
            "euclidean",
            "--features X,Y",
            5,
        ),
        (
            "101,50.1,20.4,PILE / 102,54.2,21.7,PILE / 103,52.5,27.3,PILE",
            "501,50.1,20.4,PILE / 502,54.2,21.7,PILE / 503,52.5,27.3,PILE",
            "euclidean",
            "--id 1",
            0,
        ),
        ("wkt,age / POINT (0 0),3.5", "wkt,age / POINT (3 4),9.5", "euclidean", "--features wkt", 5),
    ],
)
def test_a_doubt_about_points_is_offered_as_commands(rows, cols, options, added, best):
    write_tables(rows=rows, cols=cols)
    commands = offered(f"solve rows.csv cols.csv --metric {options}")
    totals = list(map(total, commands))
    assert added in commands[0] and totals[0] == pytest.approx(best, abs=1e-4)


def test_the_stop_marks_the_column_and_import_offers_its_own_commands():
    write_tables(m=beside("Obs", 1, 2, 3, left=True))
    with pytest.raises(InputError) as stop:
        printed("import", "m.csv", "my data")
    lines = str(stop.value).splitlines()
    assert lines[1].startswith("  | Obs  worker") and lines[5] == "  | ^^^"
    command = next(line for line in lines if line.startswith("matchsieve"))
    assert command == "matchsieve import m.csv 'my data' --ignore Obs"
    told = printed(*shlex.split(command)[1:])
    assert "column labels 'Mill', 'Yard', 'Dock'" in told


def test_a_filtered_list_is_doubted_and_a_hidden_remark_is_not():
    book = openpyxl.Workbook()
    for line in ["from", "to", "cost", "note"], ["a", "x", 1, "p"], ["a", "y", 5, "q"], ["b", "x", 9, "r"]:
        book.active.append(line)
    book.active.column_dimensions["D"].hidden = True
    book.save("m.xlsx")
    assert total("solve m.xlsx --minimize") == 14
    book.active.row_dimensions[4].hidden = True
    book.save("m.xlsx")
    assert list(map(total, offered("solve m.xlsx --minimize"))) == [1, 14]
