"""What `solve` gives to people: its sentences, its workbook and its page."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from matchsieve.cli import app
from pages import Page

WISHES = """\
Student,Email,Course,Rank
Ada,ada@example.org,Pottery,1
Ada,ada@example.org,Chess,2
Bo,bo@example.org,Pottery,1
Bo,bo@example.org,Drama,3
=Cy,007,Pottery,1
=Cy,007,Chess,2
Di,di@example.org,Pottery,4
"""
PLACES = "Course,Places,Room\nPottery,1,A1\nChess,1,B2\nDrama,3,C3\n"
CLASS = "wishes.csv --columns Student,Course,Rank --col-capacity places.csv:Places"
RANKS = ",x,y,z\na,1,2,3\nb,1,3,2\nc,1,2,3\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wishes.csv").write_text(WISHES)
    Path("places.csv").write_text(PLACES)


def solve(arguments, code=0):
    done = CliRunner().invoke(app, ["solve", *arguments.split()], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def page(arguments, code=0):
    solve(f"{arguments} --out plan.html", code)
    return Page(Path("plan.html").read_text(encoding="utf-8"))


def sheets(name="plan.xlsx"):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(name)}


def test_it_names_who_is_left_out_and_what_is_free():
    told = solve(f"{CLASS} --minimize --partial").stderr
    assert "optimal, 3 pair(s), total 6." in told
    assert "Left out: 1 of 4 rows (Student): Di." in told
    assert "Places still free: 2 in 1 of 3 columns (Course): Drama (2)." in told
    assert told.index("Rows: Ada, Bo, =Cy, Di") < told.index("optimal")


def test_the_workbook_is_in_the_users_words():
    solve(f"{CLASS} --minimize --partial --out plan.xlsx")
    found = sheets()
    assert list(found) == ["pairs", "Matches", "By Course", "Left out", "Summary"]
    assert found["pairs"][0] == tuple(solve(f"{CLASS} --partial").stdout.splitlines()[0].split(","))
    assert found["Matches"][0] == ("Student", "Course", "Rank", "Email", "Places", "Room")
    assert ("Bo", "Drama", 3, "bo@example.org", "3", "C3") in found["Matches"]
    assert found["By Course"][-1] == ("Drama", 1, 3, 2, "Bo", 3, "bo@example.org")
    assert found["Left out"] == [("Student", "Email"), ("Di", "di@example.org")]
    summary = dict(found["Summary"])
    assert (summary["Total"], summary["Status"], summary["Third choice"]) == (6, "optimal", 1)
    assert "from wishes.csv" in summary["How it was read"]

    book = openpyxl.load_workbook("plan.xlsx")
    assert (
        [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == [book.active.title] == ["Matches"]
    )
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    assert book.active.column_dimensions["D"].width > len("ada@example.org")
    assert [(cell.value, cell.data_type) for cell in book.active[4][::3]] == [("=Cy", "s"), ("007", "s")]


def test_any_text_gives_a_workbook_that_opens():
    header = "'a/b:[c]?" + "\U0001f600" * 20
    Path("m.csv").write_text(f"who,{header},w\na\ufffe,x\uffff,1\nb\x01,y,2\n", encoding="utf-8")
    solve("m.csv --layout edges --out plan.xlsx")
    found = sheets()
    assert [line[:2] for line in found["Matches"][1:]] == [("a\ufffd", "x\ufffd"), ("b\ufffd", "y")]
    assert max(len(title.encode("utf-16-le")) for title in found) <= 62


def test_a_pairs_own_column_goes_with_it():
    Path("m.csv").write_text("who,what,score,note\na,x,1,one\na,y,5,two\nb,x,4,three\nb,y,2,four\n")
    solve("m.csv --columns who,what,score --out plan.xlsx")
    assert sheets()["Matches"] == [
        ("who", "what", "score", "note"),
        ("a", "y", 5, "two"),
        ("b", "x", 4, "three"),
    ]


def test_several_instances_share_the_sheets():
    Path("days.csv").write_text("day,van,depot,km\nmon,a,x,5\nmon,a,y,7\ntue,a,x,1\ntue,b,x,2\n")
    solve("days.csv --by day --minimize --out plan.xlsx")
    found = sheets()
    assert found["Matches"] == [
        ("day", "van", "depot", "km"),
        ("mon", "a", "x", 5),
        ("tue", "a", "x", 1),
    ]
    assert [line[1:3] for line in found["Instances"][1:]] == [("optimal", 5), ("optimal", 1)]
    assert "mon optimal 5 1 0 1 It is proven" in page("days.csv --by day --minimize")["instances"]


def test_the_page_leads_with_the_answer(tmp_path):
    shown = page(f"{tmp_path}/{CLASS} --minimize --partial")
    assert shown["answer"].startswith("Total Rank 6 Pairs 3 Optimal. It is proven")
    assert "First choice 1 25% Second choice 1 25% Third choice 1 25% No place 1" in shown["answer"]
    assert "Bo Drama 3" in shown["pairs"] and shown["left-out"].endswith("Student Di")
    assert "Drama 1 of 3 Bo" in shown["full-columns"]
    assert shown.sections[0] == "answer" and shown.sections[-1] == "time"
    assert str(tmp_path) not in shown.source


def test_the_page_escapes_the_users_text():
    Path("m.csv").write_text("<i>,<img>,y\n<script>,1,2\nb,4,3\n")
    shown = page("m.csv --layout matrix --col-capacity 2")
    assert not shown.tags & {"script", "img"} and "<script> y" in shown["pairs"]


def test_an_infeasible_page_says_why():
    assert "Infeasible. These" in page(f"{CLASS} --minimize", code=1)["answer"]


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.html", "plan.csv"])
def test_no_matching_keeps_the_earlier_file(name):
    Path(name).write_text("precious")
    assert f"{name} was kept" in solve(f"{CLASS} --out {name} --overwrite", code=1).stderr
    assert Path(name).read_text() == "precious" and len(list(Path().iterdir())) == 3


@pytest.mark.parametrize(
    ("table", "flags", "warns"),
    [
        (RANKS, "", True),
        (RANKS, "--maximize", False),
        (RANKS, "--minimize", False),
        (",x,y,z\na,1,1,2\nb,2,3,1\nc,3,2,3\n", "", True),
        (",x,y,z\na,0,4.5,7\nb,4.5,0,9\nc,7,9,0\n", "", True),
        ("van,depot,minutes\na,x,12\na,y,30\nb,x,17\n", "", True),
        ("van,depot,score\na,x,12\na,y,30\nb,x,17\n", "", False),
        (",x,y,z\na,5,1,4\nb,2,5,5\nc,3,4,1\n", "", False),
    ],
)
def test_it_says_when_it_maximised_what_look_like_costs(table, flags, warns):
    Path("m.csv").write_text(table)
    last = solve(f"m.csv {flags} --out plan.xlsx").stderr.splitlines()[-1]
    assert ("MAXIMISED" in last and "--minimize" in last) == warns == ("Warning" in dict(sheets()["Summary"]))


def test_maximised_ranks_are_not_called_first_choices():
    Path("m.csv").write_text(RANKS)
    shown = page("m.csv")
    assert shown.sections[0] == "warning" and "Third choice 2" in shown["answer"]


def test_a_rating_is_placed_among_its_own_rows():
    Path("m.csv").write_text("Mentor,A,B,C\nx,5,3,1\ny,5,4,2\nz,3,3,1\nw,1,1,2\n")
    shown = page("m.csv --maximize --col-capacity 2")
    assert shown["answer"].endswith("First choice 4 100% Second choice 0 0% Third choice 0 0%")


def test_a_failed_solve_writes_nothing():
    Path("m.csv").write_text(",x,y\na,inf,1\nb,1,2\n")
    assert "was not written" in solve("m.csv --out plan.xlsx", code=1).stderr
    assert not Path("plan.xlsx").exists()


def test_the_objective_is_given_where_it_differs():
    Path("m.csv").write_text(",x,y\na,5,1\nb,1,2\n")
    assert "total 5, objective 2." in solve("m.csv --threshold 3").stderr
    assert "objective" not in solve("m.csv").stderr
    assert "has a higher objective (the total, less the threshold" in page("m.csv --threshold 9")["answer"]


def test_balance_is_the_standardised_mean_difference():
    rng = np.random.default_rng(0)
    treated, controls = (
        pd.DataFrame(rng.normal(shift, size=(count, 3)), columns=["age", "income", "height"])
        for shift, count in ((0.7, 30), (0, 200))
    )
    treated.to_csv("t.csv", index=False)
    controls.to_csv("c.csv", index=False)
    arguments = "t.csv c.csv --metric euclidean --row-capacity 2 --max-distance 0.6 --partial"
    solve(f"{arguments} --out plan.xlsx")
    pairs, balance = pd.read_excel("plan.xlsx", ["pairs", "Balance"]).values()
    assert set(pairs["row"].value_counts()) == {1, 2}
    sets = controls.loc[pairs["column"]].groupby(pairs["row"].to_numpy()).mean()
    spread = np.sqrt((treated.var() + controls.var()) / 2)
    before = (treated.mean() - controls.mean()) / spread
    after = (treated.loc[sets.index].mean() - sets.mean()) / spread
    np.testing.assert_allclose(balance[["SMD before", "SMD after"]].T, [before, after])
    shown = page(arguments)
    assert f"age {before['age']:.3f}" in shown["balance"] and shown.source.count("<circle") == 6
