"""Masses, unmatched weights and rules, from a dataset to checked results."""

import itertools
import re
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import zarr

import matchsieve
from jobs import attributes, faults, forge
from matchsieve import Points
from matchsieve.cluster import planner
from matchsieve.datasets import writer
from matchsieve.datasets.catalog import read_catalog
from matchsieve.progress import Bar
from matchsieve_workers.errors import InputError
from matchsieve_workers.memory import Footprint
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task import recording, slabs

pytestmark = pytest.mark.usefixtures("folder")

SHEET = {
    "weights": pd.DataFrame([[4, 6, 9], [5, 3, 7]], ["Hull", "Leeds"], ["North", "South", "West"]),
    "row_mass": [30, 50],
    "col_mass": [20, 25, 35],
}


def people(rng, count):
    return pd.DataFrame(
        {"age": rng.uniform(20, 60, count), "pay": rng.random(count), "sex": rng.choice(["f", "m"], count)}
    )


def with_numbers(count):
    """Each kind of weights with each kind of number. Past 16 of a sort, they are packed."""
    rng = np.random.default_rng(0)
    problems = {}
    for k in range(count):
        n, m = rng.integers(3, 12, 2)
        kinds = {
            "points": Points(rng.random((n, 2)), rng.random((m, 2))),
            "rules": Points(people(rng, n), people(rng, m), same=["sex"], within={"age": 25}),
            "graph": scipy.sparse.random_array((n, m), density=0.8, rng=rng),
            **({} if k else {"matrix": rng.random((n, m))}),
        }
        numbers = {
            "masses": {"row_mass": rng.random(n), "col_mass": rng.random(m)},
            "left": {"row_unmatched": rng.random(n), "col_unmatched": rng.choice([0.1, np.nan], m)},
            "both": {"col_mass": rng.random(m), "row_unmatched": 0.3},
            "seats": {"col_capacity": 2, "row_unmatched": 0.4},
        }
        for kind, sort in itertools.product(kinds, numbers) if k == 0 else zip(kinds, numbers, strict=False):
            problems[f"{kind}/{sort}/{k:02}"] = {"weights": kinds[kind], **numbers[sort]}
    return problems


@pytest.mark.parametrize(("count", "mode"), [(18, {}), (1, {"threshold": 0.5}), (1, {"partial": True})])
def test_a_job_gives_the_answers_of_solve(client, count, mode):
    problems = with_numbers(count)
    matchsieve.save("in", problems)
    results = matchsieve.run("in", "out", client=client, maximize=False, **mode)
    assert sorted(results) == sorted(problems)
    assert Path("in/matchsieve_packs").exists() == (count > 16)
    for name, arguments in problems.items():
        found = results[name]
        alone = matchsieve.solve(**arguments, maximize=False, **mode)
        assert found.status == alone.status, (name, found.message)
        assert found.objective == pytest.approx(alone.objective, nan_ok=True)
        assert found.amounts.sum() == pytest.approx(alone.amounts.sum())
    assert faults(client) == {}


@pytest.mark.parametrize("totals_only", [False, True])
def test_stacks_empty_sides_and_plans_that_cannot_be(client, totals_only):
    blocked = np.array([[1, np.nan], [2, 3]])
    problems = {
        "empty": {"weights": Points(np.empty((0, 2)), np.ones((2, 2))), "col_mass": 1},
        "lonely": {"weights": Points(np.empty((0, 2)), np.ones((2, 2))), "col_unmatched": 4},
        "stack": {"weights": np.array([blocked, blocked.T]), "row_mass": [3, 1], "col_mass": [2, 2]},
    }
    matchsieve.save("in", problems)
    results = matchsieve.run("in", "out", client=client, maximize=False, totals_only=totals_only)
    assert [results[name].objective for name in ("empty", "lonely", "stack[1]")] == [0, 8, 7]
    assert results["stack[0]"].status == "infeasible"
    assert faults(client) == {}


def test_the_planners_sheet_is_stored_in_forms_that_earlier_releases_refuse(client):
    matchsieve.save("in", {"plants": SHEET})
    plan = matchsieve.run("in", "out", client=client, maximize=False)["plants"]
    assert plan.weight == 420
    assert plan.to_frame().groupby("row_label")["amount"].sum().to_dict() == {"Hull": 30, "Leeds": 50}
    assert attributes("in/plants")["matchsieve_instance"]["kind"] == "extended"
    assert attributes("out")["matchsieve_results"]["format"] == 3


def test_names_of_features_alone_change_no_format_and_no_digest(client):
    rows, cols = np.random.default_rng(0).random((2, 5, 2))
    matchsieve.save("in", {"m": Points(rows, cols)})
    matchsieve.run("in", "out", client=client)
    matchsieve.save("in", {"m": Points(rows, cols, features=["x", "y"])}, overwrite=True)
    assert attributes("in/m")["matchsieve_instance"]["kind"] == "points"
    assert attributes("out")["matchsieve_results"]["format"] == 1
    assert faults(client) == {}


def test_a_need_of_a_later_release_fails_its_instance(client):
    matchsieve.save("in", {"plants": SHEET})
    group = zarr.open_group("in/plants", mode="r+")
    group.attrs["matchsieve_instance"] = {"kind": "extended", "base": "matrix", "needs": ["tolls"]}
    results = matchsieve.run("in", "out", client=client)
    assert list(results) == ["plants"] and "needs a newer matchsieve" in results["plants"].message


def test_verify_notices_a_changed_amount(client):
    matchsieve.save("in", {"plants": SHEET})
    matchsieve.run("in", "out", client=client, maximize=False)
    forge("pair_amount", (0, 0), 1e-6)
    assert list(faults(client)) == ["plants"]


@pytest.mark.parametrize(
    ("array", "value"),
    [
        ("plants/data.row_mass", 31),
        ("study/row_same_0", "x"),
        ("study/col_within_0", 0),
        ("study/col_unmatched", 1),
    ],
)
def test_a_change_is_noticed_by_verify_and_by_resuming(client, array, value):
    rng = np.random.default_rng(0)
    study = Points(people(rng, 4), people(rng, 9), same=["sex"], within={"age": 25})
    matchsieve.save("in", {"plants": SHEET, "study": {"weights": study, "col_unmatched": 0}})
    matchsieve.run("in", "out", client=client, maximize=False)
    zarr.open_array(f"in/{array}", mode="r+")[0] = value
    assert faults(client) == {array.partition("/")[0]: "the input has changed since it was solved"}
    with pytest.raises(InputError, match="has changed"):
        matchsieve.run("in", "out", client=client, maximize=False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"col_capacity": 2}, "Leave out --col-capacity: plants has masses"),
        ({"method": "sample"}, "one to one"),
    ],
)
def test_options_that_do_not_go_with_masses(client, options, cause):
    matchsieve.save("in", {"plants": SHEET})
    with pytest.raises(InputError, match=cause):
        matchsieve.run("in", "out", client=client, **options)
    assert not Path("out").exists()


@pytest.mark.parametrize("way", ["streamed", "spread", "points"])
@pytest.mark.parametrize("name", ["row_mass", "col_unmatched"])
def test_streaming_and_spreading(client, monkeypatch, way, name):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(writer, "CHUNK_CELLS", 2**16)
    monkeypatch.setattr(slabs, "_SLAB_CELLS", 1)
    monkeypatch.setattr(Footprint, "fits", lambda *_: False)
    monkeypatch.setattr(planner, "_SMALLEST_SPREAD", 10**9 if way == "streamed" else 1)
    weights = Points(*rng.random((2, 700, 2))) if way == "points" else rng.random((700, 700))
    # Half are zero, so that whole chunks have no mass.
    problem = {"weights": weights, name: np.arange(700) // 350 * rng.random(700) / 100}
    matchsieve.save("in", {"m": problem})
    spread = planner.spread_paths(
        read_catalog(Location.parse("in")).selected(None), planner.Capacity(2, 10**9)
    )
    assert bool(spread) == (way != "streamed")
    found = matchsieve.run("in", "out", client=client, maximize=False)["m"]
    assert found.status == "optimal", found.message
    assert found.objective == pytest.approx(matchsieve.solve(**problem, maximize=False).objective)
    assert faults(client) == {}


@pytest.mark.parametrize("is_stored", [False, True])
def test_the_memory_plan_counts_capacities(client, is_stored):
    counts = {"row_capacity": 100, "col_capacity": 100}
    points = Points(*np.random.default_rng(0).random((2, 20_000, 2)))
    matchsieve.save("in", {"m": points}, **counts if is_stored else {})
    with pytest.raises(InputError, match="m needs about"):
        matchsieve.run("in", "out", client=client, memory_limit="500MB", **{} if is_stored else counts)
    assert not Path("out").exists()


@pytest.mark.parametrize("smallest_spread", [1, 10**9])
def test_a_long_solve_is_told_of_until_it_ends(client, monkeypatch, smallest_spread):
    shown = []
    monkeypatch.setattr(Bar, "detail", lambda _, text: shown.append(text))
    monkeypatch.setattr(recording, "_SECONDS_BETWEEN_TELLS", 1e-9)
    monkeypatch.setattr(planner, "_SMALLEST_SPREAD", smallest_spread)
    matchsieve.save("in", {"m": Points(*np.random.default_rng(0).random((2, 2000, 2)))})
    matchsieve.run("in", "out", client=client, progress=True)
    assert re.fullmatch(r"m: round \d+, [\d.]+% matched, gap .*", shown[0])
    assert shown[-1] == ""


@pytest.mark.parametrize("output", ["out", "totals"])
def test_the_pinned_sample_of_format_3_opens_verifies_and_resumes(client, output):
    ZipFile(Path(__file__).parents[1] / "format-3.zip").extractall()
    before = matchsieve.open_results(output)
    known = {"plants": 420, "study": 13, "day/07": 16, "cells[a,b]": 1, "cells[a,c]": 5, "cells[b,c]": 5}
    assert {name: before[name].objective for name in known} == pytest.approx(known)
    if output == "out":
        assert before["study"].to_frame()["column_label"].tolist() == ["di"]
        assert before["plants"].amounts.sum() == 80
    assert faults(client, output) == {}
    summary = before.summary()
    again = matchsieve.run("in", output, client=client, maximize=False, totals_only=output == "totals")
    pd.testing.assert_frame_equal(again.summary(), summary)
