"""Every two of many sets as one job."""

import itertools
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import ot
import pytest
import zarr

import matchsieve
from jobs import faults, forge
from matchsieve.datasets.catalog import read_catalog
from matchsieve.job.commit import Output
from matchsieve.outputs import division
from matchsieve.outputs.set_table import set_tables
from matchsieve.outputs.stored import StoredResults
from matchsieve.outputs.summary import summarise
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.pair_order import PairOrder

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(division, "_MOST_IN_BATCH", 10)


def samples(count=9):
    rng = np.random.default_rng(0)
    sets = {f"s{k}" if k != 4 else "a,b": rng.random((rng.integers(1, 12), 3)) for k in range(count)}
    return {"sets": sets, "masses": {name: rng.random(len(points)) for name, points in sets.items()}}


def stored():
    return StoredResults(Location.parse("out"))


def table():
    return set_tables(stored())["cells"]


@pytest.mark.parametrize(("sets", "band"), [(2, 1), (7, 1), (7, 3), (8, 4), (5, 9), (300, 128)])
def test_each_pair_has_one_line(sets, band):
    order = PairOrder(sets, band)
    lines = np.concatenate([order.lines_of(first) for first in range(sets - 1)])
    assert sorted(lines) == list(range(sets * (sets - 1) // 2))
    np.testing.assert_array_equal(order.sets_at(lines), np.triu_indices(sets, 1))


def test_a_batch_needs_few_sets():
    sets = PairOrder(4000, 128).sets_at(np.arange(5_000_000, 5_000_000 + 128**2))
    assert len(np.unique(sets)) <= 3 * 128


@pytest.mark.parametrize("totals_only", [True, False])
def test_the_entries_agree_with_pot(client, totals_only):
    given = samples()
    matchsieve.save("in", {"a": {"weights": matchsieve.Points([0], [2])}, "cells": given})
    results = matchsieve.run("in", "out", client=client, totals_only=totals_only)
    pairs = list(itertools.combinations(given["sets"], 2))
    names = ["a", *(f"cells[{first},{second}]" for first, second in pairs)]
    assert list(results) == results.summary()["instance"].tolist() == names
    for name, ends in zip(names[1:], pairs, strict=True):
        masses = [given["masses"][end] / given["masses"][end].sum() for end in ends]
        expected = ot.emd2(*masses, ot.dist(*map(given["sets"].get, ends), metric="euclidean"))
        assert results[name].objective == pytest.approx(expected)
    np.testing.assert_allclose(table().values, matchsieve.pairwise(**given))
    assert "cells[s1,s0]" not in results and "cells[s0,s0]" not in results
    assert faults(client) == {}


@pytest.mark.parametrize("totals_only", [True, False])
def test_diagrams_some_of_which_are_empty(client, totals_only):
    rng = np.random.default_rng(0)
    diagrams = [np.sort(rng.random((size, 2))) for size in (3, 0, 7, 0, 5)]
    given = {"sets": diagrams, "metric": "chebyshev", "unmatched": [np.ptp(d, axis=1) / 2 for d in diagrams]}
    matchsieve.save("in", {"cells": given})
    assert matchsieve.run("in", "out", client=client, totals_only=totals_only).counts()["optimal"] == 10
    np.testing.assert_allclose(table().values, matchsieve.pairwise(**given))
    assert faults(client) == {}


def test_selecting_some_and_then_the_rest(client):
    matchsieve.save("in", {"cells": samples()})
    results = matchsieve.run("in", "out", client=client, totals_only=True, select="cells[s2,*]")
    assert len(results) == results.counts()["optimal"] == len(results.summary()) == 6
    assert "cells[s0,s1]" not in results
    assert table().missing == {"pending": 30} and np.isnan(table().values).sum() == 60
    assert faults(client) == {}
    seconds = results["cells[s2,s3]"].seconds
    results = matchsieve.run("in", "out", client=client, totals_only=True)
    assert (len(results), results["cells[s2,s3]"].seconds) == (36, seconds)
    np.testing.assert_allclose(table().values, matchsieve.pairwise(**samples()))


def test_lost_and_damaged_batches_are_solved_again(client):
    matchsieve.save("in", {"cells": samples()})
    matchsieve.run("in", "out", client=client, totals_only=True)
    whole = table().values
    (part,) = Path("out").glob("part-*")
    (part / "status/c/1").unlink()
    (part / "objective/c/2").unlink()
    assert table().missing == {"pending": 10, "failed": 10}
    matchsieve.run("in", "out", client=client, totals_only=True)
    np.testing.assert_array_equal(table().values, whole)


def test_a_bad_set_fails_its_own_pairs_until_it_is_mended(client):
    matchsieve.save("in", {"cells": samples()})
    points = zarr.open_array("in/cells/rows", mode="r+")
    value = points[0, 0]
    points[0, 0] = np.nan
    assert matchsieve.run("in", "out", client=client, totals_only=True).counts()["failed"] == 8
    first = summarise(stored())["problems"][0]
    assert first["instance"] == "cells[s0,s1]" and "In set 's0'" in first["message"]
    points[0, 0] = value
    assert matchsieve.run("in", "out", client=client, totals_only=True).counts()["optimal"] == 36


def test_changes_are_noticed(client):
    matchsieve.save("in", {"cells": samples(4)})
    matchsieve.run("in", "out", client=client, totals_only=True)
    forge("objective bound weight", 0, 1e-6)
    assert faults(client) == {"cells[s0,s1]": "the objective differs when solved again"}
    zarr.open_array("in/cells/row_mass", mode="r+")[-1] = 7
    assert {name for name, fault in faults(client).items() if "has changed" in fault} == {
        f"cells[s{k},s3]" for k in range(3)
    }
    with pytest.raises(InputError, match=r"changed since cells\[s0,s3\] and 2 more"):
        matchsieve.run("in", "out", client=client, totals_only=True)
    matchsieve.save("in", {"cells": samples(5)}, overwrite=True)
    with pytest.raises(InputError, match="cells has other sets now"):
        matchsieve.run("in", "out", client=client, totals_only=True)


def test_sets_that_cannot_be_opened_fail_with_the_cause(client):
    matchsieve.save("in", {"cells": samples(4)})
    shutil.move("in/cells/starts/c", "aside")
    options = {"client": client, "maximize": False, "totals_only": True}
    assert "starts is absent" in matchsieve.run("in", "out", **options)["cells"].message
    shutil.move("aside", "in/cells/starts/c")
    assert len(matchsieve.run("in", "out", **options)) == 6


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sets": [[1.0]]}, "a pair takes two"),
        ({"sets": {"a": [1.0], "b": []}}, "no points in set 'b'"),
        ({"sets": {1: [1.0], "1": [2.0]}}, "2 are '1'"),
        ({"sets": dict.fromkeys(["a,b", "a", "b,c", "c"], (1.0,))}, "would have one name"),
        ({"sets": [[1.0], [2.0]], "metric": "dot"}, "dot is none"),
        ({"sets": [[1.0], [2.0]], "unmatched": [1, -1]}, "set '1': an unmatched cost is below 0"),
        ({"sets": [[1.0], [2.0]], "row_mass": 1}, "no row_mass"),
    ],
)
def test_bad_sets_are_not_saved(given, cause):
    with pytest.raises(InputError, match=cause):
        matchsieve.save("in", {"cells": given})
    assert not Path("in").exists()


def test_millions_of_pairs_are_never_listed(monkeypatch):
    monkeypatch.setattr(division, "_MOST_IN_BATCH", 16384)
    matchsieve.save("in", {"cells": {"sets": np.random.default_rng(0).random((4000, 2, 2))}})
    source, output = Location.parse("in"), Location.parse("out")
    tracemalloc.start()
    catalog = read_catalog(source)
    job = Output(output, source, Options(), totals_only=True, overwrite=False)
    job.commit(catalog, catalog.selected(None))
    batches = job.unanswered(catalog, catalog.selected(None))
    pending = stored().counts()["pending"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sum(map(len, batches)) == pending == 7_998_000
    assert peak < 8 * pending
    assert sum(path.stat().st_size for path in Path().rglob("*") if path.is_file()) < 10**6
