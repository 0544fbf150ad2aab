"""Finding the files, naming the instances, and keeping the output safe."""

import uuid

import pytest
import zarr

from import_support import run_import, stored
from matchsieve.datasets.file_formats import is_importable
from matchsieve.datasets.writer import INCOMPLETE_MARK
from matchsieve.importing import importer
from matchsieve_workers.errors import InputError


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def test_colliding_names_lose_nothing(tmp_path):
    files = [
        "a.csv",
        "a.row.csv",
        "a.tsv",
        "a/b.csv",
        "a[0].csv",
        "zarr.json.csv",
        "__x.csv",
        "deep/er/c.csv",
    ]
    for number, file in enumerate(files):
        write(tmp_path / "in" / file, f",x\nlabel,{number}\n")
    write(tmp_path / "in" / "README.txt", "Not data.")
    summary = run_import(tmp_path / "in", tmp_path / "in" / "a.csv", tmp_path / "out")
    names = {matrix["file"]: matrix["name"] for matrix in summary["matrices"]}
    names = [names[str(tmp_path / "in" / file)] for file in files]
    assert names == ["a", "a.row-2", "a-2", "a-3/b", "a(0)", "xzarr.json", "x__x", "deep/er/c"]
    assert summary["instances"] == len(files)
    for number, name in enumerate(names):
        assert stored(tmp_path / "out", name) == ([[number]], ["label"], ["x"])


def test_a_glob_names_instances_from_its_fixed_part(tmp_path):
    for month in ("jan", "feb"):
        write(tmp_path / month / "cost.csv", "1")
    summary = run_import(tmp_path / "*" / "cost.csv", tmp_path / "out")
    assert [matrix["name"] for matrix in summary["matrices"]] == ["feb/cost", "jan/cost"]


@pytest.mark.parametrize("is_remote", [False, True])
def test_overwrite_replaces_a_dataset_only_on_success(tmp_path, is_remote):
    out = f"memory://{uuid.uuid4()}" if is_remote else tmp_path / "out"
    run_import(write(tmp_path / "old.csv", "1"), out)
    new, bad = write(tmp_path / "new.csv", "2"), write(tmp_path / "bad.csv", "1,2\n3,x\n")
    with pytest.raises(InputError, match="--overwrite"):
        run_import(new, out)
    with pytest.raises(InputError, match=r"bad\.csv"):
        run_import(new, bad, out, "--overwrite")
    assert stored(out, "old")[0] == [[1]]
    assert INCOMPLETE_MARK not in zarr.open_group(out).attrs
    run_import(new, out, "--overwrite")
    assert list(zarr.open_group(out)) == ["new"]
    assert stored(out, "new")[0] == [[2]]
    assert not list(tmp_path.glob(".*"))


def test_inputs_and_foreign_data_are_never_overwritten(tmp_path):
    first = write(tmp_path / "in" / "a.csv", "1")
    run_import(first, tmp_path / "out")
    inside = write(tmp_path / "out" / "b.csv", "2")
    (tmp_path / "link.csv").symlink_to(inside)
    for source, output, message in [
        (inside, tmp_path / "out", "inside the output"),
        (tmp_path / "link.csv", tmp_path / "out", "inside the output"),
        (inside, first, "last argument"),
        (inside, tmp_path / "in", "not a matchsieve dataset"),
    ]:
        with pytest.raises(InputError, match=message):
            run_import(source, output, "--overwrite")
    assert (first.read_text(), inside.read_text()) == ("1", "2")


def test_an_interrupted_import_is_marked_and_can_be_repeated(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    file = write(tmp_path / "a.csv", ",x\na,1\n")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("matchsieve.datasets.writer.write_labels", interrupt)
        importer.import_dataset([str(file)], importer.Location.parse(tmp_path / "out"), importer.Settings())
    group = zarr.open_group(tmp_path / "out")
    assert INCOMPLETE_MARK in group.attrs and INCOMPLETE_MARK in group["a"].attrs
    run_import(file, tmp_path / "out")
    assert stored(tmp_path / "out", "a") == ([[1]], ["a"], ["x"])


def test_is_importable(tmp_path):
    file = write(tmp_path / "in" / "deep" / "A.CSV.gz", "1")
    run_import(file, tmp_path / "out")
    write(tmp_path / "out" / "notes.csv", "1")
    write(tmp_path / "prose" / "README.txt", "Not data.")
    paths = [file, tmp_path / "in", tmp_path / "out", tmp_path / "prose", tmp_path / "absent.csv"]
    assert [is_importable(str(path)) for path in paths] == [True, True, False, False, False]
