"""Running a job again: what is solved, what is kept and what is refused."""

import os
import shutil

import numpy as np
import pytest
import zarr
from scipy.optimize import linear_sum_assignment

from clusters import (  # noqa: F401
    COUNT,
    LAST_CHUNK,
    PATIENCE,
    cluster_fixture,
    in_background,
    job_fixture,
    pairs_in,
    wait_until,
)
from matchsieve import open_results
from matchsieve.cluster.request import ClusterRequest
from matchsieve.job.run import run_job
from matchsieve_workers.options import Options
from support import command_json, snapshot, write_group


def weights(seed, *shape):
    return np.random.default_rng(seed).random(shape or (9, 9))


class Dataset:
    def __init__(self, folder, client):
        self.source, self.output, self._client = folder / "in.zarr", folder / "out.zarr", client

    def write(self, **arrays):
        write_group(self.source, arrays)

    def run(self, select=None, overwrite=False, **options):
        """How many instances it worked on."""
        cluster = ClusterRequest(self._client)
        places = self.source, self.output
        return run_job(*places, Options(**options), cluster, select=select, overwrite=overwrite).submitted

    def assert_refused(self, message, **options):
        before = snapshot(self.output)
        with pytest.raises(ValueError, match=message):
            self.run(**options)
        assert snapshot(self.output) == before

    def assert_solved(self, maximize=True):
        expected = {}
        for name, array in sorted(zarr.open_group(self.source, mode="r").arrays()):
            members = {f"{name}[{k}]": one for k, one in enumerate(array[:])}
            for key, one in (members if array.ndim == 3 else {name: array[:]}).items():
                expected[key] = ("optimal", *(s.tolist() for s in linear_sum_assignment(one, maximize)))
        assert list(pairs_in(self.output).items()) == list(expected.items())


@pytest.fixture
def data(tmp_path, cluster):
    dataset = Dataset(tmp_path, cluster.client)
    dataset.write(b=weights(0), stack=weights(1, 3, 9, 9))
    return dataset


def test_a_finished_job_is_left_as_it_is(data, cluster):
    assert data.run() == 4
    before, reads = snapshot(data.output), cluster.rule("count", "in.zarr/stack/c")
    assert data.run() == 0
    assert snapshot(data.output) == before
    assert not reads.hits()
    data.assert_solved()


def test_added_arrays_and_members_alone_are_solved(data):
    data.run()
    data.write(a=weights(2, 40, 30))
    zarr.open_array(data.source / "stack").append(weights(3, 2, 9, 9))
    assert data.run() == 3
    data.assert_solved()


def test_selections_add_up(data):
    assert data.run(select="stack[1]") == 1
    assert list(pairs_in(data.output)) == ["stack[1]"]
    assert data.run(select="stack*") == 2
    assert data.run() == 1
    data.assert_solved()


def test_other_options_need_overwrite(data):
    data.run()
    data.assert_refused("maximize was True.*--overwrite", maximize=False)
    assert data.run(maximize=False, overwrite=True) == 4
    assert data.run(maximize=False) == 0
    assert data.run(maximize=False, overwrite=True) == 4
    data.assert_solved(maximize=False)
    assert len(list(data.output.glob("part-*"))) == 1


def test_one_changed_cell_is_noticed_even_under_its_old_date(data):
    data.run()
    dates = {path: path.stat().st_mtime_ns for path in snapshot(data.source)}
    zarr.open_array(data.source / "stack")[2, 4, 4] = 0.5
    for path, date in dates.items():
        os.utime(path, ns=(date, date))
    data.assert_refused(r"changed since stack\[2\] got a result")
    assert data.run(overwrite=True) == 4
    data.assert_solved()


def test_a_solved_array_may_not_change_shape_or_vanish(data):
    data.run()
    data.write(b=weights(0, 9, 8))
    data.assert_refused("b has another shape")
    shutil.rmtree(data.source / "b")
    data.assert_refused("b is no longer in the input")


def test_an_input_that_is_rewritten_with_equal_values_is_compared_once(data, cluster):
    data.run()
    write_group(data.source, {"stack": weights(1, 3, 9, 9)}, chunks=(1, 4, 4))
    reads = cluster.rule("count", "in.zarr/stack/c")
    assert data.run() == 0
    compared = reads.hits()
    assert compared
    assert data.run() == 0
    assert reads.hits() == compared


@pytest.mark.parametrize("shape", [(9, 9), (30, 20), None])
def test_a_bad_array_is_tried_again_until_it_is_mended_or_removed(data, shape):
    data.write(bad=np.full((9, 9), np.inf))
    data.run()
    assert data.run() == 1
    assert pairs_in(data.output)["bad"][0] == "failed"
    if shape:
        data.write(bad=weights(4, *shape))
    else:
        shutil.rmtree(data.source / "bad")
    assert data.run() == bool(shape)
    data.assert_solved()


def test_a_bad_array_that_is_put_back_is_listed_again(data, tmp_path):
    data.write(bad=np.full((99, 99), np.inf))
    data.run()
    (data.source / "bad").rename(tmp_path / "aside")
    data.run()
    (tmp_path / "aside").rename(data.source / "bad")
    assert data.run() == 1
    assert pairs_in(data.output)["bad"][0] == "failed"


@pytest.mark.parametrize("column", ["status", "col_of_row"])
def test_a_damaged_result_is_solved_again(data, column):
    data.run()
    for chunk in snapshot(next(data.output.glob("part-*")) / column / "c"):
        chunk.write_bytes(chunk.read_bytes()[:-3])
    assert data.run() == 4
    data.assert_solved()


def test_status_shows_a_run_under_way_and_a_second_run_is_refused(job, cluster):
    hold = cluster.rule("hold", LAST_CHUNK)
    first = in_background(job.run)
    job.wait_midway(hold)
    counts = command_json("status", job.output)["counts"]
    assert counts["optimal"] > 0 and counts["pending"] > 0
    assert counts["optimal"] + counts["pending"] == COUNT
    with pytest.raises(ValueError, match="Another run is writing"):
        job.run(overwrite=True)
    hold.lift()
    first.result(PATIENCE)
    assert job.is_whole()


def test_a_task_that_runs_twice_changes_nothing(job, cluster, client):
    hold = cluster.rule("hold", LAST_CHUNK)
    job.run(detach=True)
    job.wait_midway(hold)
    first = job.run(client=client)[f"stack[{COUNT - 1}]"]
    hold.lift()
    wait_until(cluster.is_idle)
    assert open_results(job.output)[f"stack[{COUNT - 1}]"].seconds == first.seconds
    assert job.is_whole()


def test_a_late_task_never_mixes_with_the_job_that_overwrote_its_own(job, cluster, client):
    hold = cluster.rule("hold", LAST_CHUNK)
    job.run(detach=True, maximize=False)
    job.wait_midway(hold)
    job.run(client=client, overwrite=True)
    hold.lift()
    wait_until(cluster.is_idle)
    assert job.is_whole()
