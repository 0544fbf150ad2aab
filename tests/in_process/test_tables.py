"""Tables and labelled arrays of every library mean in Python what they do in a file."""

import datetime

import dask.dataframe
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from import_support import answers
from matchsieve import Points, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "batch": pa.record_batch,
    "dask": lambda columns: dask.dataframe.from_pandas(pd.DataFrame(columns), npartitions=1),
    "dataset": lambda columns: xr.Dataset({name: ("line", cells) for name, cells in columns.items()}),
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
}
every_library = pytest.mark.parametrize("table", LIBRARIES.values(), ids=LIBRARIES)


def data_array(columns):
    return xr.DataArray(pd.DataFrame(columns))


def pairs(matching):
    return matching.to_frame()[["row_label", "column_label"]].to_numpy().tolist()


@pytest.mark.parametrize("table", [*LIBRARIES.values(), data_array], ids=[*LIBRARIES, "data array"])
def test_coordinates_pair_up_by_name(table):
    rows = table({"lon": [0.0, 10], "lat": [60.0, 61]})
    cols = table({"Latitude": [61.0, 60], "Longitude": [10.0, 1]})
    assert solve(Points(rows, cols)).weight == 1
    assert solve(Points(rows, cols, "haversine")).weight == pytest.approx(55.6, abs=0.01)
    with pytest.raises(ValueError, match="pair up by name"):
        Points(rows, table({"x": [1.0], "height": [2.0]}))


def test_numbered_columns_pair_up_by_number_or_else_by_position():
    numbered = pd.DataFrame([[0.0, 2], [1, 3]])
    assert solve(Points(numbered, numbered[[1, 0]])).weight == 0
    assert Points(numbered, numbered).features is None
    assert Points(numbered, numbered.set_axis(["x", "y"], axis=1)).features == ("x", "y")


def test_degrees_are_never_taken_by_position_from_named_columns():
    places = pd.DataFrame({"b": [10.5], "a": [60.5]})
    with pytest.raises(ValueError, match="which is the latitude"):
        Points(places, places, "haversine")
    assert Points(places, places, "haversine", features=["a", "b"]).rows.tolist() == [[60.5, 10.5]]
    mixed = Points(places.set_axis(["x", "y"], axis=1).assign(name="Oslo"), [[60.5, 10.5]], "haversine")
    assert (solve(mixed).weight, list(mixed.row_labels)) == (0, ["Oslo"])


@every_library
@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"source": [10, 10, 20], "target": [7, 8, 7], "weight": [1.5, 2, 4]}, [[10, 8], [20, 7]]),
        ({"van": [*"aabb"], "stop": [*"xyxy"], "km": [1, 5, 6, 2]}, [["a", "x"], ["b", "y"]]),
        ({"van": ["a", "b"], "North": [1.5, 5], "South": [6.5, 2]}, [["a", "North"], ["b", "South"]]),
    ],
)
def test_a_table_of_weights_is_read_as_its_file_is(tmp_path, table, columns, expected):
    pd.DataFrame(columns).to_csv(tmp_path / "m.csv", index=False)
    matching = solve(table(columns), maximize=False)
    assert pairs(matching) == expected
    assert matching.weight == answers(tmp_path / "m.csv")["m"].weight


def test_what_is_no_weight_is_refused():
    costs = pd.DataFrame([[4, 6, 9], [5, 3, 7], [1, 8, 2]], ["Hull", "Leeds", "York"], [*"NSW"])
    for frame, message in [
        (costs.assign(Total=costs.sum(axis=1)), "'Total'"),
        (costs.assign(Supply=[30, 50, 40]), "'Supply'"),
        (pd.DataFrame({"lat": [1.5, 2], "lon": [3.5, 4]}), r"Points\("),
        (pl.DataFrame({"day": [datetime.date(2026, 1, 1)], "x": [1.5]}), "'day' holds dates"),
        (pd.DataFrame({"z": [1j], "x": [1.5]}), "'z' holds complex"),
        (pa.table({"wait": [datetime.timedelta(1)], "x": [1.5]}), "'wait' holds dates"),
        (pd.DataFrame({"source": [1, 1], "target": [2, 2], "weight": [1.5, 2]}), "twice|more than once"),
    ]:
        with pytest.raises(ValueError, match=message) as error:
            solve(frame)
        assert "--" not in str(error.value)
    assert solve(xr.DataArray(costs.assign(Total=costs.sum(axis=1)))).weight == 34


def test_a_doubt_that_no_name_confirms_is_pointed_out():
    frame = pd.DataFrame(np.random.default_rng(0).random((12, 3)), columns=["North", "South", "West"])
    frame.insert(0, "Obs", range(1, 13))
    matching = solve(frame)
    assert len(matching.rows) == 4 and "'Obs'" in matching.message
    with pytest.warns(UserWarning, match="'Obs' may not be a coordinate") as warned:
        assert Points(frame, frame).rows.shape == (12, 4)
    assert warned[0].filename == __file__


@pytest.mark.parametrize("other", ["Int64", "UInt8", "Float64", "int64[pyarrow]", "category", object])
def test_columns_of_several_types_with_gaps(other):
    frame = pd.DataFrame({"a": pd.array([None, True], "boolean"), "b": pd.Series([5, None]).astype(other)})
    assert solve(frame).weight == solve(pl.DataFrame({"a": [None, True], "b": [5, None]})).weight == 6


@pytest.mark.parametrize(
    "nothing",
    [[], np.array([]), np.empty((0, 4)), pd.DataFrame(), pd.DataFrame(columns=[*"xywh"]), pl.DataFrame()],
)
def test_a_frame_of_video_may_be_empty(nothing):
    boxes = pd.DataFrame(np.ones((3, 4)), columns=[*"xywh"])
    assert solve(Points(nothing, boxes)).unmatched_cols.tolist() == [0, 1, 2]
    assert Points(boxes.to_numpy(), nothing).shape == (3, 0)
    assert Points(nothing, nothing).shape == (0, 0)
    assert Points(nothing, boxes.assign(kind="car"), same="kind", within={"x": 1}).shape == (0, 3)


def test_ids_lists_and_shapes_in_a_table_of_points():
    tracks = pd.DataFrame({"track_id": [17, 4], "x": [0.0, 10], "y": [0.0, 0]})
    spots = geopandas.GeoDataFrame({"name": ["p", "q"]}, geometry=geopandas.points_from_xy([13, 0], [4, 1]))
    assert pairs(solve(Points(tracks, spots))) == [[17, "q"], [4, "p"]]
    words = pl.DataFrame({"word": ["a", "b"], "emb": [[0.0, 1], [1.0, 0]]})
    assert pairs(solve(Points(words, words.reverse(), "cosine"))) == [["a", "a"], ["b", "b"]]
    flats = pd.DataFrame({"number_of_rooms": [2, 3], "area": [40.5, 61]})
    assert Points(flats, flats).features == ("number_of_rooms", "area")


def people(count, seed):
    rng = np.random.default_rng(seed)
    return {
        "sex": rng.choice(["f", "m"], count).tolist(),
        "age": rng.integers(30, 50, count),
        "income": rng.random(count) * 9,
        "seen": np.datetime64("2026-01-01", "us") + rng.integers(0, 20, count).astype("m8[D]"),
    }


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("features", [None, ["income"]])
def test_rules_forbid_pairs(table, features):
    treated, controls = people(8, 0), people(90, 1)
    names = features or ["age", "income"]
    costs = cdist(*(np.column_stack([side[name] for name in names]) for side in (treated, controls)))
    costs[np.not_equal.outer(treated["sex"], controls["sex"])] = np.inf
    costs[abs(np.subtract.outer(treated["age"], controls["age"])) > 2] = np.inf
    costs[abs(np.subtract.outer(treated["seen"], controls["seen"])) > np.timedelta64(7, "D")] = np.inf
    limits = {"age": 2, "seen": datetime.timedelta(7)}
    points = Points(table(treated), table(controls), features=features, same=["sex"], within=limits)
    assert points.features == tuple(names)
    assert solve(points).weight == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_rules_on_arrays():
    rows, cols = np.array([[0, 0], [1, 5]]), np.array([[1, 0], [0, 5]])
    assert solve(Points(rows, cols, same=[0])).weight == 10
    assert solve(Points(rows, cols, features=["site", "x"], same="site")).weight == 10
    assert solve(Points(rows, cols, features=[1], within={0: 0.5})).weight == 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["incme"]}, "'incme', which the row points lack.* Is 'income' meant"),
        ({"same": ["sax"]}, "`same` names 'sax'"),
        ({"within": {"aeg": 1}}, "`within` names 'aeg'"),
        ({"within": {"age": -1}}, "'age'"),
        ({"within": {"sex": 1}}, "'sex' holds text"),
        ({"within": ["age"]}, "a limit for each column"),
        ({"same": ["site"]}, "'site' has a missing value for row 1"),
        ({"features": ["age", "sex"]}, "'sex'"),
        ({"features": ["age", "income"], "same": ["age"]}, "'age' cannot be both"),
        ({"features": ["seen"]}, "'seen' holds dates"),
    ],
)
def test_a_bad_column_is_named(options, message):
    table = pd.DataFrame(people(3, 0)).assign(site=["a", None, "b"])
    with pytest.raises(ValueError, match=message):
        Points(table, table, **{"features": ["income"]} | options)


def test_a_data_array_holds_the_values_that_it_shows(tmp_path):
    shares = xr.DataArray([[0.1, 0.9], [0.4, 0.2]], name="p", attrs={"valid_range": [0, 1]})
    shares.to_netcdf(tmp_path / "p.nc")
    reopened = xr.load_dataarray(tmp_path / "p.nc")
    with xr.set_options(keep_attrs=True):
        for scale in 2, 100:
            assert (
                solve(scale * shares).weight == solve(scale * reopened).weight == pytest.approx(1.3 * scale)
            )
    reopened *= 100
    assert solve(reopened).weight == pytest.approx(130)
    shares.where(shares < 0.5, 7).assign_attrs(shares.attrs).to_netcdf(tmp_path / "flagged.nc")
    assert solve(xr.load_dataarray(tmp_path / "flagged.nc")).weight == pytest.approx(0.3)
    xr.DataArray(np.array([[255, 1], [1, 255]], "u1")).to_netcdf(tmp_path / "grey.nc")
    assert solve(xr.load_dataarray(tmp_path / "grey.nc")).weight == 510
