"""Writing a dataset never costs another one, and a replacement that fails leaves a whole one."""

import re
import shutil
import uuid
from pathlib import Path

import numpy as np
import pytest
import zarr

import matchsieve
from matchsieve.cli import app
from matchsieve.datasets.catalog import read_catalog
from matchsieve.datasets.destination import new_dataset
from matchsieve.datasets.writer import new_matrix
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.stores.folder import Folder
from matchsieve_workers.stores.location import Location
from s3_server import server_fixture  # noqa: F401
from support import snapshot

DENIED = "403 Forbidden", "AccessDenied"


@pytest.fixture
def bucket(server):
    name = uuid.uuid4().hex
    server.files.mkdir(name)
    yield name
    server.intercept = None


def write(location, value, overwrite=False):
    with new_dataset(location, overwrite=overwrite) as group:
        for name in f"m{value}", "shared":
            with new_matrix(group, name, (2, 2), float) as array:
                array[:] = value
        # zarr deletes a chunk that holds only the fill value.
        with new_matrix(group, "empty", (2, 2), float) as array:
            array[:] = np.nan if value == 2 else value


def value_at(location):
    names = set(read_catalog(location).entries)
    group = zarr.open_group(location.store(), mode="r")
    value = int(group["shared"][0, 0])
    assert names == {f"m{value}", "shared", "empty"} and (group[f"m{value}"][:] == value).all()
    assert np.array_equal(group["empty"][:], np.full((2, 2), np.nan if value == 2 else value), equal_nan=True)
    return value


@pytest.mark.parametrize("name", ["e*.zarr", "e?.zarr", "e[1].zarr"])
@pytest.mark.parametrize("storage", ["s3", "memory", "local"])
def test_a_name_is_no_pattern(server, bucket, tmp_path, storage, name):
    root = {"s3": f"s3://{bucket}", "memory": f"memory://{bucket}", "local": tmp_path}[storage]
    options = server.options if storage == "s3" else None
    bystander, odd = (Location.parse(f"{root}/{end}", options) for end in ("e1.zarr", name))
    write(bystander, 1)
    write(odd, 2)
    write(odd, 3, overwrite=True)
    assert (value_at(bystander), value_at(odd)) == (1, 3)
    assert str(odd).endswith(name)


def test_overwritten_results_spare_their_neighbours(server, bucket, client):
    options = {"client": client, "storage_options": server.options}
    write(Location.parse(f"s3://{bucket}/in", server.options), 1)
    for name, overwrite in ("o1", False), ("o[1]", False), ("o[1]", True):
        matchsieve.run(f"s3://{bucket}/in", f"s3://{bucket}/{name}", overwrite=overwrite, **options)
    for name in "o1", "o[1]":
        results = matchsieve.open_results(f"s3://{bucket}/{name}", storage_options=server.options)
        assert results["m1"].weight == 2
        assert sum("/part-" in entry for entry in server.files.ls(f"{bucket}/{name}")) == 1


def test_a_folder_marker_is_no_entry(server, bucket, tmp_path):
    server.files.call_s3("put_object", Bucket=bucket, Key="m.zarr/", Body=b"")
    for value in 1, 2:
        (tmp_path / "m.csv").write_text(f"{value},0\n0,{value}\n")
        line = ["import", str(tmp_path / "m.csv"), f"s3://{bucket}/m.zarr", "--overwrite", *server.flags]
        app(line, standalone_mode=False)
    location = Location.parse(f"s3://{bucket}/m.zarr", server.options)
    assert zarr.open_group(location.store(), mode="r")["m"][0, 0] == 2


@pytest.mark.parametrize("spared", ["", "probe"])
def test_where_deleting_is_denied_the_old_dataset_stays(server, bucket, spared):
    location = Location.parse(f"s3://{bucket}/m", server.options)
    server.intercept = lambda method, path: method == "DELETE" and not (spared and spared in path) and DENIED
    write(location, 2)
    with pytest.raises(StorageError, match=r"old dataset at s3://\w+/m is unchanged"):
        write(location, 3, overwrite=True)
    assert value_at(location) == 2


def test_a_removal_that_is_only_claimed_is_noticed(server, bucket):
    location = Location.parse(f"s3://{bucket}/m", server.options)
    write(location, 1)
    server.intercept = lambda method, _: method == "DELETE" and ("204 No Content", "")
    with pytest.raises(StorageError, match=r"is still in.*unchanged"):
        write(location, 3, overwrite=True)
    assert value_at(location) == 1


@pytest.mark.parametrize("for_good", [False, True])
def test_a_failure_at_each_request_leaves_a_whole_dataset(server, bucket, for_good):
    outcomes = set()
    for failing in range(1, 100, 3):
        location = Location.parse(f"s3://{bucket}/m{failing}", server.options)
        write(location, 1)
        requests = []

        def intercept(*request, requests=requests, failing=failing):
            requests.append(request)
            return (len(requests) >= failing if for_good else len(requests) == failing) and DENIED

        server.intercept = intercept
        try:
            write(location, 3, overwrite=True)
            message = "done"
        except (StorageError, InputError) as error:
            message = str(error)
        server.intercept = None
        if aside := re.search(r"new dataset is whole at (\S+):", message):
            assert value_at(Location.parse(aside[1])) == 3
            shutil.rmtree(aside[1])
            outcomes.add("aside")
        else:
            outcomes.add(value_at(location))
            assert value_at(location) == (3 if message == "done" else 1)
        if len(requests) < failing:
            break
    assert outcomes == {1, "aside", 3}


def test_an_interrupted_replacement_says_where_the_new_dataset_is(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    location = Location.parse(tmp_path / "m")
    write(location, 1)
    monkeypatch.setattr("matchsieve_workers.stores.folder.Folder.copy_from", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(location, 3, overwrite=True)
    with pytest.raises(InputError, match="incomplete") as refusal:
        read_catalog(location)
    assert value_at(Location.parse(re.search(r"whole at (\S+)\.$", str(refusal.value))[1])) == 3


def test_a_link_in_the_old_dataset_is_not_followed(tmp_path):
    location, other = Location.parse(tmp_path / "m"), Location.parse(tmp_path / "other")
    write(location, 1)
    write(other, 2)
    before = snapshot(other.address)
    Path(location.address, "link").symlink_to(other.address)
    write(location, 3, overwrite=True)
    assert snapshot(other.address) == before
    Path(location.address, "link").unlink()
    assert value_at(location) == 3


def test_on_s3_too_a_failure_leaves_nothing_and_other_objects_stay(server, bucket):
    location = Location.parse(f"s3://{bucket}/m", server.options)
    with pytest.raises(ValueError, match="Cannot save bad"):
        matchsieve.save(location.address, {"good": np.eye(2), "bad": "text"}, storage_options=server.options)
    assert not Folder(location).objects()
    write(location, 1)
    for name in "notes", "m1/notes":
        server.files.pipe(f"{bucket}/m/{name}", b"mine")
    write(location, 3, overwrite=True)
    assert value_at(location) == 3
    assert server.files.cat(f"{bucket}/m/notes") == server.files.cat(f"{bucket}/m/m1/notes") == b"mine"
