"""The process that holds the local cluster. It prints its address and lives until stdin closes."""

import multiprocessing
import multiprocessing.forkserver
import os
import shutil
import signal
import sys
from typing import Any

from matchsieve.quick_imports import collector_paused

_SETTINGS = {
    "distributed.worker.multiprocessing-method": "forkserver",
    # The submitter retries the casualties of a death itself, and singly.
    "distributed.scheduler.allowed-failures": 0,
    # A task's memory cannot be spilled, so a paused worker would stay paused.
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.target": False,
    # It listens on loopback alone, whatever is configured for other clusters.
    "distributed.comm.require-encryption": False,
    # These watchers only feed the dashboard, and take the workers' cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


def main(workers: int, memory: int, scratch: str, sockets: str) -> None:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The fork server's socket would otherwise get a folder of its own, which a kill leaves behind.
    multiprocessing.current_process()._config["tempdir"] = sockets  # type: ignore[attr-defined]
    announcements = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    # Workers are forked from one process that has loaded everything, while this one loads Dask.
    multiprocessing.set_forkserver_preload(["matchsieve.cluster.preload"])
    multiprocessing.forkserver.ensure_running()
    try:
        with collector_paused():
            cluster = _start(workers, memory, scratch)
        print(cluster.scheduler_address, file=announcements, flush=True)
        sys.stdin.read()
    except Exception as error:
        print(" ".join(str(error).split()), file=announcements, flush=True)
    finally:
        for folder in scratch, sockets:
            shutil.rmtree(folder, ignore_errors=True)
        os.killpg(0, signal.SIGTERM)


def _start(workers: int, memory: int, scratch: str) -> Any:
    import logging

    import dask.config
    from distributed import LocalCluster

    from matchsieve.cluster.request import ClusterRequest

    dask.config.set({**_SETTINGS, "temporary-directory": scratch})
    workers, memory = ClusterRequest(workers=workers or None, memory_limit=memory or None).local_size()
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=memory,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4])
