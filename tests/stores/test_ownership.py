"""We delete only what we wrote, and nothing that a command reads is its output."""

import json
import os
import shutil
import threading
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr
from scipy.sparse import eye_array

import matchsieve
from matchsieve.cli import app
from matchsieve.datasets.destination import new_dataset
from matchsieve.datasets.overlap import check_apart
from matchsieve.datasets.ownership import INCOMPLETE_MARK, NODES_MARK, REPLACEMENT_MARK
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location

EVERY_FORM = {
    "a": {"weights": np.eye(2), "col_capacity": [1, 2]},
    "deep/c/0": np.ones((2, 2, 2)),
    "graph": eye_array(3, format="csr"),
    **{f"points{k}": matchsieve.Points([[0.0]], [[1.0]]) for k in range(17)},
}


def files(folder):
    paths = (Path(home, name) for home, _, names in os.walk(folder) for name in names)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def remark(dataset, drop=(), **marks):
    root = json.loads((dataset / "zarr.json").read_text())
    root["attributes"] = {k: v for k, v in root["attributes"].items() if k not in drop} | marks
    (dataset / "zarr.json").write_text(json.dumps(root))


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def made(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("made")
    matchsieve.save(folder / "old", EVERY_FORM)
    matchsieve.save(folder / "new", {"b": np.eye(3)})
    matchsieve.run(folder / "new", folder / "results", client=client)
    return folder


@pytest.mark.parametrize("state", ["listed", "unlisted", "killed"])
def test_a_replacement_removes_all_of_ours_and_nothing_else(made, tmp_path, state):
    dataset = shutil.copytree(made / "old", tmp_path / "d")
    before = files(dataset)
    for name in "notes.txt", "a/notes.txt", "a/c/0/0.bak", "photos/c/1", "graph/c/1", "mine/zarr.json":
        (dataset / name).parent.mkdir(parents=True, exist_ok=True)
        (dataset / name).write_text(name)
    (dataset / "empty").mkdir()
    shutil.copytree(made / "results", dataset / "results")
    shutil.copytree(made / "new", dataset / "deep/nested")
    shutil.copytree(dataset / "a", dataset / "backup")
    zarr.open_group(dataset).create_group("own").create_array("x", data=np.ones((2, 2)))
    zarr.create_array(dataset / "older/c", data=np.ones(2), zarr_format=2)
    foreign = {key: content for key, content in files(dataset).items() if key not in before}
    if state != "listed":
        remark(dataset, [NODES_MARK], **{INCOMPLETE_MARK: True} if state == "killed" else {})
    matchsieve.save(dataset, {"b": np.eye(3)}, overwrite=state != "killed")
    assert files(dataset) == files(made / "new") | foreign
    assert (dataset / "empty").is_dir() and not (dataset / "matchsieve_packs").exists()
    assert os.listdir(tmp_path) == ["d"]


def test_what_an_earlier_release_stored_is_replaced_whole(made, tmp_path):
    zipfile.ZipFile(Path(__file__).parents[1] / "format-2.zip").extractall(tmp_path)
    roots = [root for root in tmp_path.rglob("zarr.json") if "matchsieve_dataset" in root.read_text()]
    assert roots
    for root in roots:
        matchsieve.save(root.parent, {"b": np.eye(3)}, overwrite=True)
        assert files(root.parent) == files(made / "new")


@pytest.mark.parametrize("obstacle", ["file", "link", "results", "array", "zarr 2"])
def test_what_is_in_the_way_of_a_new_instance_stops_the_replacement(made, tmp_path, obstacle):
    dataset = shutil.copytree(made / "new", tmp_path / "d")
    name = "b" if obstacle == "array" else "x"
    {
        "file": lambda path: path.write_text("mine"),
        "link": lambda path: path.symlink_to(made / "old"),
        "results": lambda path: shutil.copytree(made / "results", path),
        "array": lambda path: zarr.create_array(path, data=np.ones((2, 2)), overwrite=True),
        "zarr 2": lambda path: zarr.create_array(path, data=np.ones(2), zarr_format=2),
    }[obstacle](dataset / name)
    before = files(tmp_path)
    with pytest.raises(InputError, match=f"would replace .*d/{name}"):
        matchsieve.save(dataset, {name: np.eye(2)}, overwrite=True)
    assert files(tmp_path) == before


def test_a_failed_write_leaves_the_place_as_it_was(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "good.csv").write_text("1,2\n3,4\n")
    (tmp_path / "worse.csv").write_text("1,2\n3,x\n")
    for name in "mine", "absent":
        with pytest.raises(InputError, match="worse"):
            app(["import", str(tmp_path / "*.csv"), str(tmp_path / name)], standalone_mode=False)
        with pytest.raises(ValueError, match="Cannot save bad"):
            matchsieve.save(tmp_path / name, {"deep/good": np.eye(2), "bad": "text"})
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["good.csv", "mine", "worse.csv"]


def test_a_staged_copy_outlives_failed_reruns_and_no_good_one(made, tmp_path, monkeypatch):
    dataset = shutil.copytree(made / "new", tmp_path / "d")
    for _ in range(2):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr("matchsieve_workers.stores.folder.Folder.copy_from", interrupt)
            matchsieve.save(dataset, {"x": np.eye(2)}, overwrite=True)
    before = files(tmp_path)
    with pytest.raises(ValueError, match="Cannot save"):
        matchsieve.save(dataset, {"x": "text"})
    assert files(tmp_path) == before
    assert zarr.open_group(zarr.open_group(dataset).attrs[REPLACEMENT_MARK])["x"].shape == (2, 2)
    matchsieve.save(dataset, {"b": np.eye(3)})
    assert os.listdir(tmp_path) == ["d"] and files(dataset) == files(made / "new")


@pytest.mark.parametrize("is_replacing", [False, True])
def test_a_rerun_leaves_nothing_of_a_write_that_was_killed_at_any_step(
    made, tmp_path, monkeypatch, is_replacing
):
    """Each state is a copy of the folder, taken just before a file is renamed, linked or removed."""
    home = tmp_path / "home"
    home.mkdir()
    if is_replacing:
        shutil.copytree(made / "new", home / "d")
    states = []
    one_at_a_time = threading.Lock()

    def after_a_copy(change):
        def changing(*arguments):
            with one_at_a_time:
                states.append(shutil.copytree(home, tmp_path / str(len(states))))
                return change(*arguments)

        return changing

    with monkeypatch.context() as patch:
        for name in "replace", "link", "unlink", "rmdir":
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        matchsieve.save(home / "d", {"deep/x": np.eye(2)}, overwrite=True)
    assert len(states) > 5
    for state in states:
        shutil.rmtree(home)
        state.rename(home)
        matchsieve.save(home / "d", {"b": np.eye(3)}, overwrite=True)
        assert os.listdir(home) == ["d"] and files(home / "d") == files(made / "new")


@pytest.mark.parametrize(("name", "stays"), [(".matchsieve-import-x", False), ("precious", True)])
def test_a_pointer_removes_only_a_staged_copy(made, tmp_path, name, stays):
    dataset = shutil.copytree(made / "new", tmp_path / "d")
    target = shutil.copytree(made / "new", tmp_path / name)
    (target / "notes.txt").write_text("mine")
    (dataset / "b/zarr.json").unlink()
    remark(dataset, [NODES_MARK], **{INCOMPLETE_MARK: True, REPLACEMENT_MARK: str(target)})
    matchsieve.save(dataset, {"b": np.eye(3)})
    assert files(target) == {"notes.txt": b"mine"} | (files(made / "new") if stays else {})


def test_a_dataset_has_one_writer_at_a_time(tmp_path):
    with new_dataset(Location.parse(tmp_path)), pytest.raises(InputError, match="Another run"):
        matchsieve.save(tmp_path, {"b": np.eye(3)})


@pytest.mark.parametrize(
    ("output", "read", "complaint"),
    [
        ("in/a.csv", "other/../in/./a.csv", "is an input"),
        ("~/in/a.csv", "in/a.csv", "is an input"),
        ("soft.csv", "in/a.csv", "is an input"),
        ("in/a.csv", "hard.csv", "is an input"),
        ("alias/a.csv", "soft.csv", "is an input"),
        ("in/a.csv", "other", "is an input"),
        ("in", "soft.csv", "inside the output"),
        ("other", "other/part.csv", "inside the output"),
        ("alias/new/out", "in", "inside the input"),
        ("in/a.csv2", "in/a.csv", None),
        ("other/new.csv", "in", None),
        ("s3a://bucket/d/", "s3://bucket/d", "is an input"),
        ("s3://bucket", "s3://bucket//d", "inside the output"),
        ("s3://bucket/x/../d/out", "s3://bucket/d", "inside the input"),
        ("s3://bucket/d2", "s3://bucket/d", None),
        ("gs://bucket/d", "s3://bucket/d", None),
    ],
)
def test_an_input_is_known_by_any_of_its_names(tmp_path, monkeypatch, output, read, complaint):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for folder in "in", "other":
        os.mkdir(folder)
    Path("in/a.csv").touch()
    os.link("in/a.csv", "hard.csv")
    os.symlink("in/a.csv", "soft.csv")
    os.symlink("../in/a.csv", "other/part.csv")
    os.symlink("in", "alias")
    try:
        check_apart(output, [read])
    except InputError as refusal:
        assert complaint and complaint in str(refusal)
    else:
        assert complaint is None


@pytest.mark.parametrize(
    "line",
    [
        "solve book.xlsx:Vans book.xlsx:Depots --metric euclidean --out book.xlsx",
        "solve in/m.csv --col-capacity places.csv:places --out places.csv",
        "solve in/*.csv --out in/m.csv",
        "solve in --out link.csv",
        "import in/m.csv d --col-capacity d/places.csv",
        "run d alias/results",
        "run d alias",
        "export results results/../results/zarr.json --format csv",
        "report results page.html --input d",
    ],
)
def test_no_command_writes_over_what_it_reads(made, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(made / "new", "d")
    shutil.copytree(made / "results", "results")
    os.mkdir("in")
    Path("in/m.csv").write_text(",x,y\na,1,2\nb,3,5\n")
    for name in "places.csv", "d/places.csv":
        Path(name).write_text("name,places\nx,1\ny,2\n")
    with pd.ExcelWriter("book.xlsx") as book:
        for sheet in "Vans", "Depots":
            pd.DataFrame({"x": [0.5, 1.5], "y": [2.5, 3.5]}).to_excel(book, sheet_name=sheet, index=False)
    for link, target in ("link.csv", "in/m.csv"), ("alias", "d"), ("page.html", "d/b/zarr.json"):
        os.symlink(target, link)
    before = files(tmp_path)
    with pytest.raises(InputError, match=r"is an input|inside the (in|out)put"):
        app([*line.split(), "--overwrite"], standalone_mode=False)
    assert files(tmp_path) == before


def test_overwriting_results_removes_the_old_parts_and_no_other_file(made, tmp_path, client):
    results = shutil.copytree(made / "results", tmp_path / "results")
    [part] = results.glob("part-*")
    for folder in results, part, part / "status":
        (folder / "notes.txt").write_text("mine")
    matchsieve.run(made / "new", results, overwrite=True, client=client)
    assert files(part) == {"notes.txt": b"mine", "status/notes.txt": b"mine"}
    assert (results / "notes.txt").exists()


def test_save_does_not_replace_the_array_that_it_reads(made, tmp_path):
    dataset = shutil.copytree(made / "new", tmp_path / "d")
    np.save(dataset / "m.npy", np.eye(2))
    for array in zarr.open_group(dataset)["b"], np.load(dataset / "m.npy", mmap_mode="r"):
        with pytest.raises(InputError, match="inside the output"):
            matchsieve.save(dataset, {"x": {"weights": array}}, overwrite=True)
