"""Each fault ends, after at most a rerun, in the pairs of an undisturbed run."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

import matchsieve
from clusters import (  # noqa: F401
    COUNT,
    LAST_CHUNK,
    PATIENCE,
    Cluster,
    cluster_fixture,
    ending,
    in_background,
    is_alive,
    job_fixture,
    pairs_in,
    solved_in,
    started,
    wait_until,
)
from support import MATCHSIEVE, write_group


def test_a_killed_worker_needs_no_rerun(job, cluster):
    hold = cluster.rule("hold", LAST_CHUNK, times=1)
    run = in_background(job.run)
    os.kill(job.wait_midway(hold), signal.SIGKILL)
    run.result(PATIENCE)
    assert job.is_whole()


def test_a_worker_killed_between_an_answer_and_its_status_leaves_no_half_result(job, cluster):
    death = cluster.rule("die", "/status/c/.*partial", times=1)
    job.run()
    assert death.hits()
    assert job.is_whole()


def test_a_killed_scheduler_ends_the_run_plainly(job, tmp_path):
    with Cluster(tmp_path / "doomed") as doomed:
        doomed.add_worker("a")
        hold = doomed.rule("hold", LAST_CHUNK)
        with started(*job.command_line("--scheduler-file", doomed.file, "--wait", PATIENCE)) as run:
            job.wait_midway(hold)
            doomed.scheduler.kill()
            errors = ending(run, 1)
    assert "connection to the scheduler was lost" in errors
    assert "run the same command again" in errors
    assert 0 < solved_in(job.output) < COUNT
    job.run()
    assert job.is_whole()


def test_a_killed_client_does_not_block_the_next(job, cluster):
    hold = cluster.rule("hold", LAST_CHUNK)
    with started(*job.command_line("--scheduler", cluster.address, "--wait", PATIENCE)) as run:
        job.wait_midway(hold)
        run.kill()
    rerun = in_background(job.run)
    hold.lift()
    rerun.result(PATIENCE)
    assert job.is_whole()


@pytest.fixture
def local_run(job, cluster, tmp_path_factory):
    """The command on a local cluster, held midway. Afterwards nothing of it may be left."""
    scratch, hold = tmp_path_factory.mktemp("t"), cluster.rule("hold", LAST_CHUNK)
    line = job.command_line("--workers", 2, "--overwrite")
    with started(*line, env=cluster.env | {"TMPDIR": str(scratch)}) as run:
        run.worker = psutil.Process(job.wait_midway(hold))
        family = psutil.Process(run.pid).children(recursive=True)
        semaphores = _semaphores_of(family[0])
        yield run
        wait_until(lambda: not any(map(is_alive, family)))
    assert not list(scratch.iterdir())
    assert not semaphores & {entry.inode() for entry in _shared_memory()}
    assert 0 < solved_in(job.output) < COUNT
    hold.lift()
    job.run()
    assert job.is_whole()


def _shared_memory():
    return list(os.scandir("/dev/shm")) if os.path.isdir("/dev/shm") else []


def _semaphores_of(process):
    maps = Path(f"/proc/{process.pid}/maps")
    lines = maps.read_text().splitlines() if maps.exists() else []
    return {int(line.split()[4]) for line in lines if "/dev/shm/sem." in line}


def test_ctrl_c_stops_a_local_run_in_the_middle_of_a_task(local_run):
    family = psutil.Process(local_run.pid).children(recursive=True)
    sockets = [socket for process in family for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    # Workers are forked from it, which is safe only while it has no other thread.
    assert local_run.worker.parent().num_threads() == 1
    os.killpg(local_run.pid, signal.SIGINT)
    last_line = ending(local_run, 130).splitlines()[-1]
    assert last_line.endswith("stored; run the command again without --overwrite to go on.")
    assert not any(map(is_alive, family))


def test_a_killed_client_takes_its_local_cluster_along(local_run):
    local_run.kill()
    assert "leaked" not in ending(local_run, -signal.SIGKILL)


def test_a_killed_local_scheduler_takes_its_workers_along(local_run):
    (host,) = psutil.Process(local_run.pid).children()
    host.kill()
    assert "connection to the scheduler was lost" in ending(local_run, 1)


def test_ctrl_c_before_an_overwrite_took_place_asks_for_the_same_command(job, tmp_path):
    with started(
        *job.command_line("--overwrite", "--scheduler-file", tmp_path / "no", "--wait", PATIENCE)
    ) as run:
        wait_until(job.output.exists)
        os.killpg(run.pid, signal.SIGINT)
        assert "run the same command again" in ending(run, 130)
    assert not job.output.exists()


def test_a_full_disk_ends_the_run_and_fails_no_instance(job, cluster):
    job.run(select="stack[?]")
    full = cluster.rule("ENOSPC", "/row_dual/c/.*partial")
    with pytest.raises(RuntimeError, match=r"Cannot write to .*No space left.*run the same command again"):
        job.run()
    counts = matchsieve.open_results(job.output).counts()
    assert (counts["optimal"], counts["pending"]) == (10, COUNT - 10)
    full.lift()
    job.run()
    assert job.is_whole()


def _can_mount():
    trial = ["unshare", "-rm", "mount", "-t", "tmpfs", "none", "/tmp"]
    return shutil.which("unshare") and subprocess.run(trial, capture_output=True).returncode == 0


@pytest.mark.skipif(not _can_mount(), reason="needs a private mount")
def test_a_real_disk_that_fills_up(job, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=300k none "$0" && "$@"; code=$?; cp -r "$0/out.zarr" "$0/.."; exit $code'
    program = ("unshare", "-rm", "sh", "-c", script, disk, MATCHSIEVE)
    with started("run", job.source, disk / "out.zarr", "--workers", 1, program=program) as run:
        assert "No space left on device" in ending(run, 1)
    assert solved_in(job.output) < COUNT
    job.run()
    assert job.is_whole()


def test_passing_storage_errors_are_retried(job, cluster):
    rules = [cluster.rule("EIO", LAST_CHUNK, times=2), cluster.rule("ESTALE", "/col_dual/c/", times=3)]
    job.run()
    assert min(len(rule.hits()) for rule in rules) >= 2
    assert job.is_whole()


def test_an_unreadable_chunk_fails_its_instance_alone(job, cluster):
    refusal, last = cluster.rule("EACCES", LAST_CHUNK), f"stack[{COUNT - 1}]"
    results = job.run()
    assert "could not be read" in results[last].message
    assert pairs_in(job.output) == job.undisturbed | {last: ("failed", [], [])}
    refusal.lift()
    job.run()
    assert job.is_whole()


@pytest.mark.parametrize(
    ("error", "place"),
    [("EACCES", "in.zarr"), ("ENOENT", "in.zarr"), ("EACCES", "in.zarr/stack/c"), ("EROFS", "out.zarr/part")],
)
def test_a_worker_that_loses_the_storage_is_passed_over(job, cluster, error, place):
    hold = cluster.rule("hold", "in.zarr/stack/c/")
    run = in_background(job.run)
    wait_until(lambda: len(set(hold.hits())) == 2)
    cut = cluster.rule(error, place, worker="b")
    hold.lift()
    run.result(PATIENCE)
    assert cut.hits()
    assert job.is_whole()


def test_storage_that_all_workers_lose_ends_the_run_and_fails_no_instance(job, cluster):
    hold = cluster.rule("hold", LAST_CHUNK)
    run = in_background(job.run)
    job.wait_midway(hold)
    cut = cluster.rule("EACCES", "in.zarr")
    hold.lift()
    with pytest.raises(RuntimeError, match=r"Cannot read .*in\.zarr"):
        run.result(PATIENCE)
    assert matchsieve.open_results(job.output).counts()["failed"] == 0
    cut.lift()
    job.run()
    assert job.is_whole()


def test_an_instance_that_keeps_killing_its_worker_fails_alone(cluster, tmp_path):
    values = np.random.default_rng(0).random((2, 8, 8))
    source = write_group(tmp_path / "in.zarr", {"pair": values}, chunks=(1, 8, 8))
    cluster.run(source, tmp_path / "calm.zarr")
    undisturbed, output = pairs_in(tmp_path / "calm.zarr"), tmp_path / "out.zarr"
    death = cluster.rule("die", "pair/c/1/")
    results = cluster.run(source, output)
    assert "memory" in results["pair[1]"].message
    assert pairs_in(output) == undisturbed | {"pair[1]": ("failed", [], [])}
    death.lift()
    cluster.run(source, output)
    assert pairs_in(output) == undisturbed


def test_a_plan_that_cannot_fit_is_refused_before_it_starts(job):
    with pytest.raises(ValueError, match=r"stack needs about \d+ MB .* has 200 MB; raise --memory-limit"):
        job.run(memory_limit="200MB")
    assert not job.output.exists()
    job.run(memory_limit="400MB")
    assert job.is_whole()


def test_an_every_pair_job_that_is_killed_resumes_to_the_same_table(cluster, tmp_path):
    sets = np.random.default_rng(0).random((40, 60, 2))
    source, output = tmp_path / "in.zarr", tmp_path / "out.zarr"
    matchsieve.save(source, {"cells": {"sets": sets}})
    hold = cluster.rule("hold", "/status/c/3.*partial")
    with started(
        "run", source, output, "--totals-only", "--scheduler", cluster.address, "--wait", PATIENCE
    ) as run:
        wait_until(lambda: hold.hits() and solved_in(output))
        run.kill()
    os.kill(hold.hits()[0], signal.SIGKILL)
    hold.lift()
    assert 0 < solved_in(output) < 780
    results = cluster.run(source, output, totals_only=True)
    distances = [results[name].objective for name in results]
    np.testing.assert_allclose(distances, matchsieve.pairwise(sets)[np.triu_indices(40, 1)])
