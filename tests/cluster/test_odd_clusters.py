"""Clusters that start empty, state no memory limit, or live under a long path."""

import os

import numpy as np
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

import matchsieve
from matchsieve.cluster.connection import Connection
from matchsieve.cluster.driver import capacity_of
from matchsieve.cluster.request import ClusterRequest
from support import command, write_group

THREADS_ON_LOOPBACK = {
    "processes": False,
    "threads_per_worker": 1,
    "protocol": "tcp",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


def test_an_adaptive_cluster_is_given_a_reason_to_grow(tmp_path):
    source = write_group(tmp_path / "in", {"m": np.eye(3)})
    with LocalCluster(n_workers=0, **THREADS_ON_LOOPBACK) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="50ms")
        with Client(cluster, set_as_default=False) as client:
            assert matchsieve.run(source, tmp_path / "out", client=client, wait=60)["m"].weight == 3


def test_workers_with_no_limit_share_their_machine():
    with (
        LocalCluster(n_workers=2, memory_limit=0, **THREADS_ON_LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
        Connection(ClusterRequest(client)) as connection,
    ):
        assert capacity_of(connection).memory == MEMORY_LIMIT // 2


def test_a_long_temporary_folder(tmp_path):
    source, scratch = write_group(tmp_path / "in", {"m": np.eye(3)}), tmp_path / ("t" * 100)
    scratch.mkdir()
    command("run", source, tmp_path / "out", "--workers", 1, env=os.environ | {"TMPDIR": str(scratch)})
    assert not list(scratch.iterdir())
