"""Tables that need no further option: forms of cells, headers, and the roles that options give."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from import_support import offered, printed, run_import, total, write_tables
from matchsieve.importing.reading import Reading
from matchsieve.importing.settings import Settings
from matchsieve.importing.tables import text
from matchsieve_workers.errors import InputError

COSTS = [[12, 25, 18], [14, 40, 31], [22, 19, 27]]
BODY = "Ana,12,25,18 / Ben,14,40,31 / Cem,22,19,27"
RANKS = "student,Pottery,Chess,Drama / Ada,1,2,3 / Bo,1,3,2 / Cy,1,2,3 / Di,1,3,2"
PEOPLE = (
    "id,treated,sex,age,score,seen / a,TRUE,f,30,1.0,2026-01-01 / b,TRUE,m,50,2.0,2026-01-09"
    " / c,FALSE,m,30,1.5,2026-01-02 / d,FALSE,f,34,4.0,2026-02-01 / e,FALSE,m,50,8.0,2026-01-10"
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["lists", "Arrow"])
def either_reader(request, monkeypatch):
    if request.param == "Arrow":
        monkeypatch.setattr(text, "_SMALL_BYTES", 0)


def instance(*files, **settings):
    reading = Reading(files, Settings(**settings), [], with_details=True)
    return next(reading.instances(lambda _: None)).instance


def spelled(form):
    lines = [
        ";".join([name, *map(form, line)]) for name, line in zip(["Ana", "Ben", "Cem"], COSTS, strict=True)
    ]
    return " / ".join(["worker;Mill;Yard;Dock", *lines])


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize(
    ("table", "best"),
    [
        (spelled("{},50 €".format), 52.5),
        (spelled("${},000".format), 51_000),
        (spelled("(£{})".format), -80),
        (spelled("CHF 1'0{}.00".format), 3051),
        (spelled("{} km".format), 51),
        (spelled("{}.5 %".format), 0.525),
        (spelled("1:{}".format), 231),
        (spelled("0:01:{}".format), 231),
        (spelled("1h {}m".format), 231),
        ("who,A,B / a,1 min,5 mins / b,0,2 minutes", 3),
        ("who,A,B / a,First choice,2nd choice / b,1st,", 3),
        ("who,A,B / a,Yes,No / b,yes,✓", 2),
        ("van,stop,time / 1,7,0:12 / 1,8,0:20 / 2,7,0:05", 25),
        ("van,slot,drive / a,9:00,0:12 / a,9:30,0:20 / b,9:00,0:05", 25),
        ("van,slot,effort / a,9:00,12 / a,9:30,20 / b,9:00,5", 25),
        ("slot,A,B / 9:00,1,5 / 9:30,6,2", 3),
        (f"worker,Mill,Yard,Dock / ,min,min,(min) / {BODY}", 51),
        (f",North,,South / worker,a,b,a / {BODY}", 51),
        (f"site,N,N,S / room,1,2,1 / worker,,, / {BODY}", 51),
        (f"worker,Mill,Yard,Dock / ,-,-,- / {BODY}", 51),
        ("Pupil,E-mail,Art,Law,Gym / Ada,a@x.org,1,2,3 / Bo,,1,3,2", 3),
        ("who,Back,Free,Fly / a,1:09.20,59.80,1:05.00 / b,1:10.10,58.10,1:01.50", 121.3),
        ('who,A,B,C / a,"$(2,547.00)",$ -,$5.00 / b,$1.00,$ 3.00,$4.00', -2544),
        ("from,to,cost / ,,EUR / a,x,4 / b,y,5", 9),
        (f"worker,Mill,Yard,Dock / {BODY.replace('Cem', 'Max')}", 51),
        ("12,25,18 / 14,40,31 / 22,19,27", 51),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_forms_and_headers(table, best):
    write_tables(m=table)
    assert total("solve m.csv --minimize") == pytest.approx(best)


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("w,A,B / a,$1,$2 / b,€3,$4", "line 3, cell 2: '€3' has another unit"),
        ("w,A,B / a,1 km,2 km / b,3 km,400 m", "'400 m' has another unit"),
        ("w,A,B / a,10%,20% / b,0.3,40%", "'0.3' has another unit"),
        ("w,A,B / a,0:10,0:20 / b,0:30,1:00:00", "'1:00:00' has another unit"),
        ("w,A,B / a,x,✓ / b,✓,x", "--missing x"),
        ("w,A,B / ,km,mi / a,1,2 / b,3,4", "several units, km, mi"),
    ],
)
def test_mixed_units_are_refused(table, message):
    write_tables(m=table)
    with pytest.raises(InputError, match=message):
        total("solve m.csv")


def test_a_multiindex_as_pandas_writes_it():
    cols = pd.MultiIndex.from_tuples([("N", "a"), ("N", "b"), ("S", "a")], names=["site", "room"])
    rows = pd.MultiIndex.from_tuples([("red", "x"), ("red", "y"), ("blue", "x")], names=["crew", "van"])
    frame = pd.DataFrame(COSTS, rows, cols)
    frame.to_csv("m.csv")
    frame.to_excel("m.xlsx", engine="openpyxl")
    for file in "m.csv", "m.xlsx":
        found = instance(file, id=("crew,van",))
        assert (found.row_labels, found.col_labels) == (
            ["red / x", "red / y", "blue / x"],
            ["N / a", "N / b", "S / a"],
        )


@pytest.mark.usefixtures("either_reader")
@pytest.mark.parametrize(
    ("table", "options", "best"),
    [
        (f"{RANKS} / Places,2,unlimited,1", "--col-capacity places", 6),
        (f"{RANKS} / Places,2,1,1", "--col-capacity m.csv:Places", 6),
        ("w,A,B,skip / a,5,9,2 / b,1,8,7", "--row-unmatched skip", 1),
        ("w,A,B / a,5,9 / b,1,8 / idle,,3", "--col-unmatched idle --row-unmatched 2", 1),
        ("w,A,B,kg / a,1,2,3 / b,4,8,1", "--row-mass kg --normalize", 2.25),
        ("who,job,cost,most / a,x,1,2 / a,y,2, / b,x,9,0 / b,y,9,0", "--row-capacity most", 3),
        (
            "day,w,A,B / 1,a,1,5 / 1,b,2,7 / 1,n,2,0 / 2,a,1,5 / 2,b,2,7 / 2,n,0,2",
            "--by day --col-capacity n",
            15,
        ),
    ],
)
def test_a_row_or_column_of_the_table_gives_numbers(table, options, best):
    write_tables(m=table)
    assert total(f"solve m.csv --minimize {options}") == pytest.approx(best)


@pytest.mark.parametrize(
    ("table", "option", "message"),
    [
        ("Potery,2 / Chess,1 / Drama,1", "capacity", "'Pottery' of m; is it spelled 'Potery' there"),
        ("Pottery,2 / Chess,1 / chess,2 / Drama,1", "capacity", "names 'Chess' twice"),
        ("Pottery,2 / Chess,some / Drama,1", "capacity", "line 2 of column 2: 'some' is not a number"),
        ("Pottery,1 / Chess,1 / Drama,1 / Rowing,1", "minimum", "for 'Rowing', which is not among"),
        ("Pottery,1 / Chess,-1 / Drama,1", "mass", "not -1.0 for column 'Chess'"),
    ],
)
def test_a_faulty_table_of_numbers_is_named(table, option, message):
    write_tables(m=RANKS, n=table)
    with pytest.raises(InputError, match=message):
        total(f"solve m.csv --col-{option} n.csv")


def test_a_sheet_that_an_option_names_is_no_instance():
    book = openpyxl.Workbook()
    courses = book.create_sheet("Courses")
    for sheet, table in (
        (book.active, RANKS),
        (courses, "Room,Course,Places / b,Chess,1 / a,Drama,1 / c,Pottery,2"),
    ):
        for line in table.split(" / "):
            sheet.append([int(cell) if cell.isdecimal() else cell for cell in line.split(",")])
    book.save("b.xlsx")
    command = offered("solve b.xlsx --minimize")[0]
    assert command.endswith("--col-capacity b.xlsx:Courses") and total(command) == 6
    wording = instance("b.xlsx", col_capacity="b.xlsx:Courses:Places").wording
    assert (wording.row, wording.col, list(wording.col_details["Room"])) == (
        "student",
        "Course",
        ["c", "b", "a"],
    )


def test_the_other_columns_of_a_list_describe_a_node_or_the_pair():
    write_tables(m="from,to,cost,mail,room,note / b,y,1,b@,2,one / a,y,2,a@,2,two / b,x,3,b@,1,three")
    wording = instance("m.csv").wording
    assert (list(wording.row_details["mail"]), list(wording.col_details["room"])) == (
        ["b@", "a@"],
        ["2", "1"],
    )
    assert list(wording.pair_details["note"](np.array([0, 1]), np.array([1, 0]))) == ["three", "two"]


def test_choices_are_minimised_and_keep_the_other_columns():
    write_tables(m="Timestamp,Email,Name,Choice 2,Choice 1 / 2026-03-01,a@x,Ada,7,8 / 2026-03-01,b@x,Bo,,8")
    assert total("solve m.csv --layout choices") == 3
    found = instance("m.csv", layout="choices")
    assert (found.row_labels, list(found.wording.row_details["Email"])) == (["Ada", "Bo"], ["a@x", "b@x"])


@pytest.mark.parametrize(
    ("rows", "cols", "options"),
    [
        ("ra,dec / 10,60", "Dec,RA / 60,11.5", ""),
        ("name,WKT / v,POINT (10 60)", "name,lat,lng,height / e,60,11.5,3", ""),
        ("lon,lat / 10,60", "lat,lon / 60,11.5", "--features lon,lat"),
        ("X,Y / 60,10", "X,Y / 60,11.5", "--features 1,2"),
        ("60,10.0", "60,11.5", ""),
    ],
)
def test_degrees_are_found_by_name(rows, cols, options):
    write_tables(rows=rows, cols=cols)
    assert total(f"solve rows.csv cols.csv --metric haversine {options}") == pytest.approx(83.3945, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "best"),
    [
        ("--features score", 2.5),
        ("--features score --same sex", 3.5),
        ("--features score --within age=3", 6.5),
        ("--features score --within seen=2", 6.5),
        ("--same sex --ignore seen", 13),
    ],
)
def test_one_table_is_split_and_ruled(options, best):
    write_tables(m=PEOPLE)
    assert total(f"solve m.csv --metric cityblock --split treated=1 {options}") == best


def test_the_source_of_each_side_is_not_its_ids():
    write_tables(m="source,t,x / NSW,1,0 / NSW,1,5 / CPS,0,1 / CPS,0,6 / CPS,0,9")
    assert total("solve m.csv --metric euclidean --split t=1 --features x") == 2
    assert "NSW" not in printed("solve", "m.csv", "--metric=euclidean", "--split=t=1", "--features=x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--split treated=2", "no point has treated=2"),
        ("--split treated", "--split takes a column and a value"),
        ("--split treated=1 --same sx", "'sx' for --same"),
        ("--split treated=1 --within age=-1", "limit on 'age'"),
        ("--split treated=1 --within sex=1", "'sex' is text"),
        ("--split treated=1 --features age,sex --same sex", "'sex' cannot be both"),
        ("--split treated=1 --features age,scor", "'scor', which is no column"),
    ],
)
def test_a_faulty_rule_is_named(options, message):
    write_tables(m=PEOPLE)
    with pytest.raises(InputError, match=message):
        total(f"solve m.csv --metric cityblock {options}")


def test_sets_are_gathered_with_their_masses():
    write_tables(m="set,x,y,w / a,0.5,1,1 / b,2.5,3,2 / a,4.5,5,3 / c,6.5,7,4")
    sets = instance("m.csv", metric="euclidean", by="set", every_pair=True, mass="w")
    assert (list(sets.names), sets.starts.tolist()) == (["a", "b", "c"], [0, 2, 3, 4])
    np.testing.assert_array_equal(sets.points[:, 0], [0.5, 4.5, 2.5, 6.5])
    np.testing.assert_array_equal(sets.capacities["row_mass"], [1, 3, 2, 4])
    options = ["--metric", "euclidean", "--by", "set", "--every-pair", "--mass", "w"]
    assert run_import("m.csv", "out", *options)["instances"] == 3


def test_a_small_table_is_read_without_heavy_libraries():
    write_tables(m=f"{RANKS} / Eve,0.5,0.125,", n="Pottery,2 / Chess,2 / Drama,1")
    code = (
        "import sys; from matchsieve.importing.offers import Reading, Settings;"
        "list(Reading(['m.csv'], Settings(col_capacity='n.csv'), []).instances(lambda _: None));"
        "print(sorted({'pyarrow', 'zarr', 'scipy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
