"""Tables of points, and tables of capacities."""

import h5py
import numpy as np
import pandas as pd
import pytest

from import_support import answers, run_import
from matchsieve_workers.errors import InputError

VANS = pd.DataFrame({"name": ["Ann", "Bo"], "x": [0.0, 10.5], "y": [1.0, 2.0]})
DEPOTS = pd.DataFrame({"y": [2.0, 1.0], "x": [7.5, 4.0], "depot": ["east", "west"]})
WISHES = ",art,law\nAnn,1,3\nBo,1,2\nCy,1,9\n"


def solved(folder, rows, cols, options="", metric="euclidean"):
    rows.to_csv(folder / "rows.csv", index=False)
    cols.to_parquet(folder / "cols.parquet")
    return answers(folder / "rows.csv", folder / "cols.parquet", options=f"--metric {metric} {options}")


def test_columns_pair_up_by_name_and_are_told(tmp_path):
    matching = solved(tmp_path, VANS, DEPOTS)["rows"]
    assert (matching.weight, [matching.col_labels[col] for col in matching.cols]) == (7, ["west", "east"])
    (told,) = run_import(
        tmp_path / "rows.csv", tmp_path / "cols.parquet", tmp_path / "out", "--metric", "dot"
    )["matrices"]
    assert "2 feature(s), 'x', 'y', and ids in 'name'" in told["read_as"] and told["stored_as"] == "points"


def test_longitude_may_come_first(tmp_path):
    paris, lyon = (
        pd.DataFrame({"lon": [2.35], "lat": [48.85]}),
        pd.DataFrame({"Latitude": [45.76], "Longitude": [4.83]}),
    )
    assert solved(tmp_path, paris, lyon, metric="haversine")["rows"].weight == pytest.approx(391.3, abs=0.5)


def test_an_id_is_never_a_coordinate_silently(tmp_path):
    for name in "id", "cell_id", "":
        assert (
            solved(tmp_path, VANS.drop(columns="name").assign(**{name: [7, 9]}), DEPOTS)["rows"].weight == 7
        )
    both = [table.assign(van=[1, 2]) for table in (VANS.drop(columns="name"), DEPOTS.drop(columns="depot"))]
    with pytest.raises(InputError, match="'van' may not be a coordinate; pass --id van"):
        solved(tmp_path, *both)
    assert solved(tmp_path, *both, "--id van")["rows"].weight == 7
    with pytest.raises(InputError, match="differ in 'speed'"):
        solved(tmp_path, VANS.assign(speed=0.5), DEPOTS)


def test_an_instance_for_each_day(tmp_path):
    rows = pd.concat([VANS.assign(day=1), VANS.assign(day=2, x=[4.0, 7.5])])
    cols = pd.concat([DEPOTS.assign(day=2), DEPOTS.assign(day=1)], ignore_index=True)
    with pytest.raises(InputError, match="--by day"):
        solved(tmp_path, rows, cols)
    assert {name: m.weight for name, m in solved(tmp_path, rows, cols, "--by day").items()} == {
        "rows/1": 7,
        "rows/2": 0,
    }


def test_a_bad_point_is_named(tmp_path):
    with pytest.raises(InputError, match=r"rows.csv: The point of row 1 \('Bo'\) has a missing coordinate"):
        solved(tmp_path, VANS.assign(x=[1.5, None]), DEPOTS)


def test_points_in_arrays(tmp_path):
    np.save(tmp_path / "rows.npy", VANS[["x", "y"]].to_numpy())
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["near"], file["far"], file["names"] = DEPOTS[["x", "y"]].to_numpy(), np.zeros((3, 2)), ["e", "w"]
    with pytest.raises(InputError, match=r"f.h5:NAME"):
        answers(tmp_path / "rows.npy", tmp_path / "f.h5", options="--metric euclidean")
    matching = answers(
        tmp_path / "rows.npy", f"{tmp_path}/f.h5:near", options="--metric euclidean --id names"
    )["rows"]
    assert (matching.weight, matching.col_labels) == (7, ["e", "w"])


def test_capacities_from_a_column(tmp_path):
    assert solved(tmp_path, VANS, DEPOTS.assign(bays=[0, 2]), "--col-capacity bays")[
        "rows"
    ].cols.tolist() == [1, 1]
    with pytest.raises(InputError, match="no column of the column points"):
        solved(tmp_path, VANS, DEPOTS, "--col-capacity bays")


@pytest.mark.parametrize(
    ("table", "outcome"),
    [
        ("course,places\nlaw,1\nart,2\n", 4),
        ("law;1\nart;2\n", 4),
        ("places,course\n1,law\n2,art\n", 4),
        (",course,minimum,capacity\n0,law,0,1\n1,art,0,2\n", 4),
        (",0\nlaw,1\nart,2\n", 4),
        ("course,Law,Art\nplaces,1,2\n", 4),
        ("art,2\n", "no number for the column 'law'"),
        ("art,2\nlaw,1\nmusic,3\n", 4),
        ("art,2\nlaw,1\nart,1\n", "names 'art' twice"),
        ("art,2\nlaw,1.5\n", "not 1.5 for column 'law'"),
        ("course,a,b\nart,2,1\nlaw,1,1\n", "several columns of numbers"),
    ],
)
def test_capacities_from_a_table(tmp_path, table, outcome):
    (tmp_path / "m.csv").write_text(WISHES)
    (tmp_path / "places.csv").write_text(table)
    options = f"--col-capacity {tmp_path / 'places.csv'}"
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            answers(tmp_path / "m.csv", options=options)
    else:
        assert answers(tmp_path / "m.csv", options=options)["m"].weight == outcome
