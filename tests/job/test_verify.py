"""`verify` and the result format."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import matchsieve
from matchsieve.cluster.connection import Connection
from matchsieve.cluster.request import ClusterRequest
from matchsieve.datasets.families import make_matrix
from matchsieve.job.verify import verify
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Location
from support import command, write_group

GOOD = make_matrix("uniform", 12, 15)
CROWDED = np.where((np.arange(12)[:, None] < 4) & (np.arange(15) > 1), np.nan, GOOD)


def solved(folder, client, **mode):
    write_group(folder / "in", {"crowded": CROWDED, "good": GOOD})
    matchsieve.run(folder / "in", folder / "out", client=client, **mode)
    return StoredResults(Location.parse(folder / "out"))


def faults(stored, client):
    with Connection(ClusterRequest(client)) as connection:
        return verify(connection, stored, Location.parse(stored.manifest.input)).faults


def swap_pairs(records):
    records["col_of_row"][1, :2] = records["col_of_row"][1, 1::-1].copy()
    records["pair_weight"][1] = GOOD[np.arange(12), records["col_of_row"][1]]
    records["weight"][1] = records["pair_weight"][1].sum()


def add(column, place, amount):
    def change(records):
        records[column][place] += amount

    return change


def put(column, place, value):
    return lambda records: records[column].__setitem__(place, value)


@pytest.mark.parametrize(
    ("mode", "change", "fault"),
    [
        ({}, swap_pairs, "do not prove"),
        ({}, put("col_of_row", (1, slice(2)), 0), "used twice"),
        ({}, put("col_of_row", (1, 0), 99), "outside"),
        ({}, put("col_of_row", (1, 0), -1), "too few pairs"),
        ({}, add("weight", 1, 1e-9), "weight"),
        ({}, add("bound", 1, -1e-9), "bound"),
        ({}, add("pair_weight", (1, 0), 1e-9), "pair's weight"),
        ({}, add("row_dual", (1, 0), 1e-9), "do not prove"),
        ({}, add("col_dual", (1, 0), -1e-9), "do not hold"),
        ({}, put("row_dual", (1, 0), np.nan), "not finite"),
        ({}, put("row_in_hall_set", (0, 7), 1), "does not name"),
        ({}, put("row_in_hall_set", 0, 0), "enough partners"),
        ({}, put("status", 1, 3), "enough partners"),
        ({"partial": True}, put("col_in_hall_set", (0, 0), 0), "too few pairs"),
        ({"threshold": 0.9}, add("row_dual", (1, slice(None)), -0.01), "do not hold"),
        ({"method": "sample", "k": 1}, put("status", 1, 1), "do not prove"),
    ],
)
def test_the_proof_catches_what_a_new_checksum_hides(tmp_path, client, mode, change, fault):
    stored = solved(tmp_path, client, **mode)
    assert faults(stored, client) == {}
    (part,) = stored.manifest.parts
    records = parts.read_batch(stored.output, part, 0)
    change(records)
    records["checksum"] = records.checksums()
    parts.write_columns(stored.output, part, records, part.span(0))
    (found,) = faults(stored, client).values()
    assert fault in found


@pytest.mark.parametrize("column", ["col_of_row", "weight", "row_dual", "col_dual"])
def test_a_changed_or_lost_column_is_never_given_out(tmp_path, client, column):
    stored = solved(tmp_path, client)
    folder = tmp_path / "out" / stored.manifest.parts[0].name / column
    zarr.open_array(folder)[1] += 1
    assert "damaged" in faults(stored, client)["good"]
    shutil.rmtree(folder / "c")
    assert matchsieve.open_results(tmp_path / "out")["good"].status == "failed"


@pytest.mark.parametrize("column", ["row_label", "col_label"])
def test_lost_labels_are_noticed_and_put_back(tmp_path, client, column):
    weights = xr.DataArray([[1, 5], [4, 1]], {"from": ["north", "south"], "to": ["east", "west"]})
    weights.to_dataset(name="costs").to_zarr(tmp_path / "in", zarr_format=2)
    whole = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client).pairs()
    (folder,) = (tmp_path / "out").glob(f"*/{column}/c")
    shutil.rmtree(folder)
    assert matchsieve.open_results(tmp_path / "out")["costs"].status == "failed"
    assert matchsieve.run(tmp_path / "in", tmp_path / "out", client=client).pairs().equals(whole)


def test_the_command_fails_on_a_changed_input_that_the_proof_would_survive(tmp_path, client):
    solved(tmp_path, client)
    assert "all hold" in command("verify", tmp_path / "out").stdout
    zarr.open_array(tmp_path / "in/good")[np.unravel_index(GOOD.argmin(), GOOD.shape)] = -1
    assert "good: the input has changed" in command("verify", tmp_path / "out", code=1).stdout


def test_xarray_reads_the_results(tmp_path, client):
    solved(tmp_path, client)
    (part,) = xr.open_datatree(tmp_path / "out", engine="zarr", consolidated=False).children.values()
    good, expected = part.to_dataset().isel(instance=1), matchsieve.solve(GOOD)
    assert (good["name"].item(), good["status"].item(), good["weight"].item()) == ("good", 1, expected.weight)
    assert good["col_of_row"].values.tolist() == expected.cols.tolist()


def test_format_1_as_first_released_opens_whole(tmp_path, client):
    """The archive must never be made again: it stands for what users have stored."""
    shutil.unpack_archive(Path(__file__).parents[1] / "format-1.zip", tmp_path)
    results = matchsieve.open_results(tmp_path / "out")
    assert {name: matching.status for name, matching in results.items()} == {
        "crowded": "infeasible",
        "labelled": "optimal",
        "stack[0]": "optimal",
        "stack[1]": "failed",
    }
    assert (results["labelled"].cols.tolist(), results["labelled"].weight) == ([1, 0], 9)
    assert results["crowded"].hall_rows.tolist() == [0, 1]
    assert results.pairs()["row_label"].tolist()[:2] == ["north", "south"]
    with Connection(ClusterRequest(client)) as connection:
        stored = StoredResults(Location.parse(tmp_path / "out"))
        assert verify(connection, stored, Location.parse(tmp_path / "in")).faults == {}


def test_a_later_format_is_refused(tmp_path, client):
    solved(tmp_path, client)
    root = tmp_path / "out/zarr.json"
    root.write_text(root.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(ValueError, match="newer matchsieve"):
        matchsieve.run(tmp_path / "in", tmp_path / "out", client=client, overwrite=True)
