"""Tables that could be misread: each gives its right optimum, or a stop whose advice gives it."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.optimize import linear_sum_assignment

from import_support import import_text, optima, run_import
from matchsieve_workers.errors import InputError

VANS = pd.DataFrame(
    [[12, 25, 18], [14, 40, 31], [22, 19, 27]],
    ["Van 1", "Van 2", "Van 3"],
    ["Harbour", "Airport", "Old Town"],
)
SHIFTS = pd.DataFrame({"person": [1, 1, 2, 2], "shift": [1, 2, 1, 2], "minutes": [5, 6, 7, 9]})
DAYS = "day,worker,job,minutes/1,1,1,5/1,1,2,6/1,2,1,7/1,2,2,9/2,1,1,9/2,1,2,3/2,2,1,4/2,2,2,5"


def written(folder, text, name="m.csv"):
    (folder / name).write_text(text.replace("/", "\n"))
    return folder / name


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("Harbour,Airport,Old Town,van/12,25,18,Van 1/14,40,31,Van 2/22,19,27,Van 3", 51),
        ("12,25,18,Depot 1/14,40,31,Depot 2/22,19,27,Depot 3", 51),
        ("Harbour;van;Airport;Old Town/12;Van 1;25;18/14;Van 2;40;31/22;Van 3;19;27", 51),
        (VANS.reset_index(drop=True).reset_index().to_csv(), 51),
        (VANS.rename_axis("van").reset_index().to_csv(), 51),
        (SHIFTS.to_csv(), 13),
        (SHIFTS.set_axis(["nurse", "ward", "effort"], axis=1).to_csv(), 13),
        (SHIFTS.set_index(["person", "shift"]).to_csv(), 13),
        ("level_0,level_1,0/a,x,5/a,y,6/b,x,7/b,y,9", 13),
        (",,0/a,x,5/a,y,6/b,x,7/b,y,9", 13),
        ("van,depot,0/1,1,5/1,2,6/2,1,7/2,2,9", 13),
        ("a,x,5/a,y,6/b,x,7/# b,y,0/b,y,9", 13),
        ("# b,y,0/a,x,5/a,y,6/b,x,7/b,y,9", 13),
        ("#1,x,5/#1,y,6/#2,x,7/#2,y,9", 13),
        (",U,V,W/a,1,2,3/b,2,4,6/c,3,6,9", 10),
        (",u,v,w/0,0,0,5/1,0,1,6/2,1,0,7/3,1,1,9", 13),
        ("minutes,van,depot/5,a,1/6,a,2/7,b,1/9,b,2", 13),
        ("5,a,1/6,a,2/7,b,1/9,b,2", 13),
        ("1,a,5/1,b,6/2,a,7", 13),
        ("5,Van 1,Depot 1/6,Van 1,Depot 2/7,Van 2,Depot 1", 13),
        ("1,2,3,4/5,6,7,8/9,10,11,12", 18),
    ],
    ids=lambda value: str(value)[:25],
)
def test_the_plain_reading_is_taken(tmp_path, text, best):
    assert optima(written(tmp_path, text)) == [best]


@pytest.mark.parametrize(
    ("text", "advice", "best"),
    [
        (
            "date,source,target,cost/2026-01-01,a,x,1/2026-01-01,b,y,2/2026-01-02,c,x,3/2026-01-02,d,y,4",
            "--by date",
            [3, 7],
        ),
        (DAYS, "--columns worker,job,minutes --by day", [13, 7]),
        (DAYS.replace("worker,job", "nurse,ward"), "--columns nurse,ward,minutes --by day", [13, 7]),
        (
            VANS.assign(Remarks=["new tyres", "", "back at noon"]).rename_axis("van").to_csv(),
            "--ignore Remarks",
            [51],
        ),
        ("name,latitude,longitude/Paris,48.85,2.35/Lyon,45.76,4.83", "--layout matrix", [48.11]),
        ("1,2,3,4/12,25,18,90/14,40,31,90/22,19,27,90", "--labels columns", [51]),
        ("101,205,333/12.5,25.0,18.0/14.0,40.0,31.0/22.0,19.0,27.0", "--labels columns", [51]),
        ("van,depot,0/a,x,5/a,y,6/b,x,7/b,y,9", "--skip-lines 1", [13]),
        ("a,x,5/a,y,6/b,x,7/#b,y,0/b,y,9", "--comments", [13]),
        ("\tx\ty/a\t1.200\t950/b\t800\t900", "--decimal comma", [1750]),
        ("x,van_id,y,z/12.0,7,25.0,18.0/14.0,3,40.0,31.0/22.0,5,19.0,27.0", "--id van_id", [51]),
        *(
            (
                VANS.stack()
                .reset_index()
                .pivot_table(0, "level_0", "level_1", how, margins=True, margins_name=name)
                .rename_axis("van")
                .to_csv(),
                f"--ignore {name}",
                [51],
            )
            for how, name in (("mean", "All"), ("sum", "Gesamt"), ("max", "Tutti"))
        ),
        (VANS.assign(Yhteensä=VANS.sum(axis=1)).to_csv(), "--ignore 'Yhteensä'", [51]),
        (VANS.assign(**{"Row Total": 0}).to_csv(), "--ignore 'Row Total'", [51]),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_a_stop_gives_advice_that_works(tmp_path, text, advice, best):
    with pytest.raises(InputError, match=advice):
        optima(written(tmp_path, text))
    assert optima(tmp_path / "m.csv", advice) == pytest.approx(best)


def test_repeated_edges_point_to_the_column_that_was_left_out(tmp_path):
    with pytest.raises(InputError, match="pass --by day"):
        optima(written(tmp_path, DAYS), "--columns worker,job,minutes")


def test_what_is_left_out_is_named(tmp_path):
    path = written(tmp_path, "source,target,cost,note/a,x,1,fine/# later/b,y,2,")
    notes = " ".join(run_import(path, tmp_path / "out", "--labels", "both", "--layout", "edges")["notes"])
    assert (
        "not used for matching: 'note'" in notes
        and "1 comment(s)" in notes
        and "--labels had no effect" in notes
    )
    with pytest.raises(InputError, match="--ignore nothing fits nothing"):
        optima(path, "--ignore nothing")


def test_a_number_that_is_missing_is_compared_by_value(tmp_path):
    values = np.array([[-999.0, 5], [5, 1]])
    np.save(tmp_path / "floats.npy", values.astype("f2"))
    np.save(tmp_path / "ints.npy", values.astype("i4"))
    pd.DataFrame(values).stack().rename("cost").rename_axis(["row", "col"]).reset_index().to_parquet(
        tmp_path / "m.parquet"
    )
    written(tmp_path, "-999.0,5/5,1")
    for name in "floats.npy", "ints.npy", "m.parquet", "m.csv":
        assert optima(tmp_path / name, "--missing=-999") == [10]


def test_ids_from_one_are_labels(tmp_path):
    assert import_text(tmp_path, "1,2,5\n2,1,6\n", "--layout edges --index-base 1")[1:] == (
        ["1", "2"],
        ["1", "2"],
    )


def test_parquet_as_pandas_writes_it(tmp_path):
    frames = {13: SHIFTS.set_index(["person", "shift"]), 51: VANS}
    for best, frame in [*frames.items(), (13, SHIFTS.iloc[::-1]), (51, VANS.reset_index(names="van"))]:
        frame.to_parquet(tmp_path / "m.parquet")
        assert optima(tmp_path / "m.parquet") == [best]
    frames[13].to_parquet(tmp_path / "m.parquet")
    assert optima(tmp_path / "m.parquet", "--layout edges") == [13]


def test_a_parquet_folder_is_one_table(tmp_path):
    folder = tmp_path / "pairs"
    folder.mkdir()
    for number, lines in enumerate((slice(0, 3), slice(0, 0), slice(3, 4))):
        SHIFTS[lines].to_parquet(folder / f"part.{number}.parquet")
    assert optima(folder) == optima(folder / "*.parquet") == [13]
    shutil.rmtree(folder)
    pq.write_to_dataset(pa.table(pd.read_csv(written(tmp_path, DAYS))), folder, ["day"])
    with pytest.raises(InputError, match="--by day"):
        optima(folder)
    assert optima(folder, "--by day") == [13, 7]


def labels_for(rng, count, side):
    kinds = [
        np.arange(count),
        np.arange(count) + 1,
        np.arange(count) + rng.choice([101, 2001]),
        [f"{side} {k + 1}" for k in range(count)],
        rng.permutation(
            [f"{word}{side[0]}" for word in ["Ada", "Bo", "Cyril", "Dee", "Eve", "Flo", "Gus", "Hal"]]
        )[:count],
    ]
    return kinds[rng.integers(len(kinds))]


def as_pandas_writes_it(rng, costs):
    names = [["van", "depot", "minutes"], ["p", "q", "r"], ["source", "target", "cost"], [None, None, None]][
        rng.integers(4)
    ]
    frame = pd.DataFrame(
        costs, labels_for(rng, costs.shape[0], "Van"), labels_for(rng, costs.shape[1], "Depot")
    )
    frame = frame.rename_axis(index=names[0], columns=names[1])
    frame = frame.stack().to_frame(names[2] or 0) if rng.integers(2) else frame
    is_long, has_index = frame.index.nlevels == 2, bool(rng.integers(2))
    if rng.integers(2):
        frame = frame.reset_index()
        # Numbers with no name, among numbers, are weights to any reader.
        is_told_apart = is_long or frame.iloc[:, 0].dtype.kind not in "iu"
        frame = frame.iloc[:, rng.permutation(frame.shape[1])] if is_told_apart and rng.integers(2) else frame
    else:
        has_index |= is_long
    return frame, {"index": has_index, "header": bool(rng.integers(3))}


@pytest.mark.parametrize("first", range(0, 600, 150))
def test_whatever_pandas_writes_gives_the_optimum_or_a_stop(tmp_path, first):
    read = 0
    for seed in range(first, first + 150):
        rng = np.random.default_rng(seed)
        costs = rng.integers(10, 99, rng.integers(3, 8, 2)) + (
            rng.integers(100) / 100 if rng.integers(2) else 0
        )
        frame, how = as_pandas_writes_it(rng, costs)
        if rng.integers(4):
            frame.to_csv(path := tmp_path / "m.csv", sep=str(rng.choice([",", ";", "\t"])), **how)
        else:
            frame.rename(columns=str).to_parquet(path := tmp_path / "m.parquet", index=how["index"])
        try:
            found = optima(path)
        except InputError:
            continue
        assert found == pytest.approx([costs[linear_sum_assignment(costs)].sum()]), (seed, how, frame)
        read += 1
    assert read > 60
