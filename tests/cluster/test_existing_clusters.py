"""Clusters that the user brings: the ways to name one, the checks before work, and --detach."""

import gc
import json
import shutil
import socket
import subprocess
import sys
import threading

import dask.config
import psutil
import pytest
from distributed import Client, LocalCluster, Security

from clusters import (  # noqa: F401
    COUNT,
    LAST_CHUNK,
    PATIENCE,
    Cluster,
    cluster_fixture,
    in_background,
    job_fixture,
    solved_in,
    wait_until,
)
from matchsieve.cluster import batches
from matchsieve.cluster.connection import Connection
from matchsieve.cluster.driver import capacity_of
from matchsieve.cluster.request import ClusterRequest
from matchsieve_workers import __version__
from support import command, command_json


def test_a_scheduler_file_and_json_alone_on_stdout(job, cluster):
    done = command(*job.command_line("--scheduler-file", cluster.file, "--wait", PATIENCE, "--json"))
    summary = json.loads(done.stdout)
    assert (summary["submitted"], summary["counts"]["optimal"]) == (COUNT, COUNT)
    assert job.is_whole()


@pytest.mark.parametrize("key", ["scheduler-address", "scheduler-file"])
def test_dasks_own_configuration_names_the_cluster(job, cluster, key):
    reads = cluster.rule("count", LAST_CHUNK)
    with dask.config.set({key: cluster.address if key == "scheduler-address" else str(cluster.file)}):
        job.run(client=None, wait=PATIENCE)
    assert reads.hits()
    assert job.is_whole()


def test_the_callers_client_is_left_open_and_clean(job, cluster):
    job.run()
    wait_until(cluster.is_idle)
    assert cluster.client.submit(sum, [1, 2]).result() == 3


def test_a_collection_during_the_profilers_look_freezes_no_process(job, cluster):
    def look_as_garbage_falls_due():
        usual = gc.get_threshold()
        for attempt in range(100):
            gc.collect(0)
            cycle = [threading.local()]
            cycle.append(cycle)
            del cycle
            gc.set_threshold(gc.get_count()[0] + attempt % 5 + 1)
            frames = (lambda: sys._current_frames())()
            gc.set_threshold(*usual)
        return threading.get_ident() in frames and gc.isenabled()

    job.run()
    on_workers = in_background(cluster.client.run, look_as_garbage_falls_due).result(30)
    assert set(on_workers.values()) == {True}
    assert in_background(cluster.client.run_on_scheduler, look_as_garbage_falls_due).result(30)


def test_a_closed_client_is_refused(job, cluster):
    with Client(cluster.address, set_as_default=False) as closed:
        pass
    with pytest.raises(ValueError, match="client is closed"):
        job.run(client=closed)


def test_the_test_cluster_listens_on_loopback_alone(cluster):
    parents = [psutil.Process(process.pid) for process in (cluster.scheduler, *cluster.workers.values())]
    family = [*parents, *(child for parent in parents for child in parent.children())]
    assert {socket.laddr.ip for process in family for socket in process.net_connections()} == {"127.0.0.1"}


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls(job, tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    make = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test".split()  # noqa: SIM905
    subprocess.run([*make, "-keyout", key, "-out", cert], check=True, capture_output=True)
    flags = ("--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key)
    security = Security(tls_ca_file=cert, tls_client_cert=cert, tls_client_key=key, require_encryption=True)
    with Cluster(tmp_path / "tls", flags=(*flags, "--protocol", "tls"), security=security) as secure:
        secure.add_worker("a")
        assert secure.address.startswith("tls://")
        with pytest.raises(ValueError, match="needs certificates; pass --tls-ca-file"):
            job.run(client=None, scheduler=secure.address)
        bare_address = secure.address.removeprefix("tls://")
        command(*job.command_line("--scheduler", bare_address, *flags, "--wait", PATIENCE))
    assert job.is_whole()


def test_a_cluster_with_no_workers_then_one_that_leaves_and_one_that_joins(job, tmp_path, capsys):
    with Cluster(tmp_path / "elastic") as elastic:
        with pytest.raises(ValueError, match=r"has no workers after 0\.2 s"):
            job.run(client=elastic.client, wait=0.2)
        hold = elastic.rule("hold", LAST_CHUNK, worker="first")
        run = in_background(job.run, client=elastic.client, wait=PATIENCE)
        elastic.add_worker("first")
        job.wait_midway(hold)
        elastic.remove_worker("first")
        wait_until(lambda: "no workers now" in capsys.readouterr().err)
        elastic.add_worker("second")
        run.result(PATIENCE)
    assert job.is_whole()


def set_version(version):
    return f"import matchsieve_workers; matchsieve_workers.__version__ = {version!r}"


def test_a_worker_with_another_version_is_named(job, cluster):
    worker = min(cluster.client.nthreads())
    cluster.client.run(exec, set_version("0.0.1"), {}, workers=[worker])
    try:
        with pytest.raises(ValueError, match=f"worker {worker} has matchsieve 0.0.1; install matchsieve"):
            job.run()
    finally:
        cluster.client.run(exec, set_version(__version__), {})
    assert not job.output.exists()


def test_a_worker_without_matchsieve_is_named(job, cluster, tmp_path):
    (tmp_path / "matchsieve_workers.py").write_text("raise ModuleNotFoundError('not installed')")
    cluster.add_worker("bare", env={"PYTHONPATH": str(tmp_path)})
    cluster.ready()
    with pytest.raises(ValueError, match=r"worker tcp.* cannot import matchsieve \(not installed\)"):
        job.run()


def test_a_worker_with_another_version_that_joins_midway_is_passed_over(job, cluster, capsys, monkeypatch):
    # So that some batches are still to be handed out when it joins.
    monkeypatch.setattr(batches, "_IN_FLIGHT_PER_SLOT", 1)
    hold = cluster.rule("hold", "stack/c/")
    run = in_background(job.run)
    wait_until(hold.hits)
    cluster.add_worker("odd", "--preload", set_version("0.0.1") + "\n")
    wait_until(lambda: "It has matchsieve 0.0.1" in capsys.readouterr().err)
    hold.lift()
    run.result(PATIENCE)
    assert job.is_whole()


@pytest.mark.parametrize(
    ("error", "place", "message"),
    [
        ("ENOENT", "in.zarr", "cannot see the input .* shared file system"),
        ("EACCES", "in.zarr", "cannot use the input .*Permission denied"),
        ("ENOENT", "out.zarr", "cannot see the output"),
        ("EROFS", "out.zarr.*partial", "cannot use the output .*Read-only"),
    ],
)
def test_a_worker_that_cannot_reach_the_data_is_named(job, cluster, error, place, message):
    cluster.rule(error, place, worker="b")
    with pytest.raises(ValueError, match=f"The worker tcp.* {message}"):
        job.run()
    assert not job.output.exists()


def test_an_unreachable_scheduler(job):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = command(*job.command_line("--scheduler", address, "--wait", 0.3), code=2)
    assert done.stderr.startswith(f"Error: Cannot reach a Dask scheduler at {address}")
    assert len(done.stderr.splitlines()) == 1
    assert not job.output.exists()


def test_a_missing_scheduler_file(job, tmp_path):
    with pytest.raises(ValueError, match="is missing or names no scheduler"):
        job.run(client=None, scheduler_file=tmp_path / "absent.json", wait=0.1)


def test_every_worker_of_a_larger_cluster_counts():
    """Dask's own summary lists the first five."""
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    loopback |= {"host": "127.0.0.1", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=7, threads_per_worker=1, processes=False, **loopback) as big,
        Client(big, set_as_default=False) as client,
        Connection(ClusterRequest(client)) as connection,
    ):
        assert capacity_of(connection).slots == 7


def test_tasks_in_flight_are_bounded(job, cluster, monkeypatch):
    monkeypatch.setattr(batches, "_IN_FLIGHT_PER_SLOT", 2)
    hold = cluster.rule("hold", "stack/c/")
    run = in_background(job.run)
    wait_until(lambda: len(set(hold.hits())) == 2 and len(cluster.tasks()) >= 4)
    assert len(cluster.tasks()) == 4
    hold.lift()
    run.result(PATIENCE)
    assert job.is_whole()


def test_a_detached_job_finishes_without_its_client(job, cluster):
    hold = cluster.rule("hold", "stack/c/")
    summary = command_json(*job.command_line("--scheduler", cluster.address, "--wait", PATIENCE, "--detach"))
    assert (summary["detached"], summary["counts"]["pending"]) == (True, COUNT)
    hold.lift()
    wait_until(lambda: solved_in(job.output) == COUNT)
    assert job.is_whole()


def test_detach_needs_a_standing_cluster(job):
    with pytest.raises(ValueError, match="needs a standing cluster"):
        job.run(client=None, detach=True)
