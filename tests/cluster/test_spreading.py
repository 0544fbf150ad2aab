"""One matrix whose passes are spread over the workers."""

import os
import signal
import sys

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from clusters import (  # noqa: F401
    PATIENCE,
    cluster_fixture,
    ending,
    in_background,
    pairs_in,
    started,
    wait_until,
)
from matchsieve.cluster import planner
from matchsieve.cluster.connection import Connection
from matchsieve.cluster.request import ClusterRequest
from matchsieve.datasets.catalog import read_catalog
from matchsieve.job.verify import verify as verify_results
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers import memory
from matchsieve_workers.memory import Footprint
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task import share_tasks
from support import write_group

CHUNKS = (512, 512)


@pytest.fixture(autouse=True)
def spread_small_matrices(monkeypatch):
    monkeypatch.setattr(planner, "_SMALLEST_SPREAD", 10**6)


def uniform(n=1100, m=1300):
    return np.random.default_rng(1).random((n, m))


def biased():
    """Takes several passes."""
    rng = np.random.default_rng(2)
    return rng.random((1100, 1100)) + 10 * rng.random((1100, 1)) + 10 * rng.random(1100)


class Spread:
    def __init__(self, cluster, folder, values, chunks=CHUNKS):
        self.cluster, self.values, self.output = cluster, values, folder / "out.zarr"
        self.source = write_group(folder / "in.zarr", {"big": values}, chunks=chunks, compressors=None)

    def run(self, **options):
        return self.cluster.run(self.source, self.output, **options)["big"]

    def assert_optimal(self):
        best = linear_sum_assignment(self.values, maximize=True)
        assert pairs_in(self.output) == {"big": ("optimal", *(side.tolist() for side in best))}
        self.assert_verified()

    def assert_verified(self):
        with Connection(ClusterRequest(self.cluster.client)) as connection:
            stored = StoredResults(Location.parse(self.output))
            assert verify_results(connection, stored, Location.parse(self.source)).faults == {}


def test_the_planner_spreads_only_what_would_leave_workers_idle(tmp_path):
    source = write_group(tmp_path / "in.zarr", {name: uniform() for name in "abc"}, chunks=CHUNKS)
    write_group(source, {"one_chunk": uniform(), "small": uniform(600, 600)}, chunks=(1100, 1300))
    selection = read_catalog(Location.parse(source)).selected(None)
    spread = [planner.spread_paths(selection, planner.Capacity(slots, 10**9)) for slots in (1, 4, 16)]
    assert spread == [set(), set(), set("abc")]


@pytest.mark.parametrize("shape", [(1100, 1300), (2100, 600)])
def test_both_workers_read_a_part(cluster, tmp_path, shape):
    spread, hold = Spread(cluster, tmp_path, uniform(*shape)), cluster.rule("hold", "big/c/")
    run = in_background(spread.run)
    wait_until(lambda: len(set(hold.hits())) == 2)
    hold.lift()
    run.result(PATIENCE)
    wait_until(cluster.is_idle)
    spread.assert_optimal()


@pytest.mark.parametrize("fits", [True, False])
def test_later_passes_read_again_only_what_does_not_fit(cluster, tmp_path, monkeypatch, fits):
    monkeypatch.setattr(Footprint, "fits", lambda *_: fits)
    spread, reads = Spread(cluster, tmp_path, biased()), cluster.rule("count", "big/c/0/0")
    assert spread.run().passes > 1
    assert (len(reads.hits()) == 1) == fits
    spread.assert_optimal()


def test_sample_keeps_the_edges_that_one_worker_would(cluster, tmp_path, monkeypatch):
    spread = Spread(cluster, tmp_path, uniform())
    shared = spread.run(method="sample", seed=3)
    spread.assert_verified()
    monkeypatch.setattr(planner, "_SMALLEST_SPREAD", 10**12)
    alone = spread.run(method="sample", seed=3, overwrite=True)
    assert (shared.status, shared.edges, shared.cols.tolist()) == (
        "feasible",
        alone.edges,
        alone.cols.tolist(),
    )


def test_an_infeasible_matrix_and_its_partial_matching(cluster, tmp_path):
    values = uniform()
    values[[3, 700], 1:] = np.nan
    spread = Spread(cluster, tmp_path, values)
    assert spread.run().hall_rows.tolist() == [3, 700]
    assert len(spread.run(partial=True, overwrite=True).rows) == len(values) - 1
    spread.assert_verified()


def test_a_bad_chunk_fails_the_matrix_with_its_cause(cluster, tmp_path):
    spread = Spread(cluster, tmp_path, uniform())
    refusal = cluster.rule("EACCES", "big/c/1/1")
    assert "could not be read" in spread.run().message
    refusal.lift()
    (spread.source / "big/c/1/1").write_bytes(b"short")
    assert "rows 512 to 1023, columns 512 to 1023 is corrupt" in spread.run().message


@pytest.mark.parametrize("fits", [True, False])
def test_a_worker_killed_midway(cluster, tmp_path, monkeypatch, fits):
    monkeypatch.setattr(Footprint, "fits", lambda *_: fits)
    spread, death = Spread(cluster, tmp_path, biased()), cluster.rule("die", "big/c/2/1", times=1)
    spread.run()
    assert death.hits()
    spread.assert_optimal()


@pytest.mark.parametrize("fits", [True, False])
def test_whole_strips_are_merged_by_the_client_through_a_death(cluster, tmp_path, monkeypatch, fits):
    monkeypatch.setattr(Footprint, "fits", lambda *_: fits)
    monkeypatch.setattr(memory, "_SMALLEST_TILE", 1)
    merges, merged = [], share_tasks.merged
    monkeypatch.setattr(share_tasks, "merged", lambda *both: merges.append(both) or merged(*both))
    spread = Spread(cluster, tmp_path, biased(), chunks=(50, 550))
    death = cluster.rule("die", "big/c/15/1", times=1)
    spread.run()
    assert death.hits() and merges
    spread.assert_optimal()


def test_a_worker_that_loses_the_input_is_passed_over(cluster, tmp_path):
    spread, hold = Spread(cluster, tmp_path, biased()), cluster.rule("hold", "big/c/")
    run = in_background(spread.run)
    wait_until(lambda: len(set(hold.hits())) == 2)
    cut = cluster.rule("ENOENT", "in.zarr", worker="b")
    hold.lift()
    run.result(PATIENCE)
    assert cut.hits()
    cut.lift()
    spread.assert_optimal()


def test_ctrl_c_stops_a_spread_solve(cluster, tmp_path):
    spread, hold = Spread(cluster, tmp_path, uniform()), cluster.rule("hold", "big/c/")
    script = "import matchsieve.cli as c, matchsieve.cluster.planner as p; p._SMALLEST_SPREAD = 1; c.main()"
    line = ("run", spread.source, spread.output, "--scheduler", cluster.address, "--wait", PATIENCE)
    with started(*line, program=(sys.executable, "-c", script)) as run:
        wait_until(lambda: len(set(hold.hits())) == 2)
        os.killpg(run.pid, signal.SIGINT)
        assert "stored; run the same command again" in ending(run, 130)
    wait_until(lambda: not cluster.tasks())
    assert pairs_in(spread.output)["big"][0] == "pending"
    hold.lift()
    spread.run()
    spread.assert_optimal()
