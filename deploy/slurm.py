"""Run matchsieve on SLURM: the scheduler here, the workers in batch jobs, and TLS between them."""

import argparse
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.config
import typer
from dask.utils import parse_bytes
from dask_jobqueue import SLURMCluster
from distributed import Security

from matchsieve import cli

# A task's memory cannot be spilled, so a paused worker would stay paused.
WORKER_SETTINGS = [
    f"export DASK_DISTRIBUTED__WORKER__MEMORY__{name}=False" for name in ("PAUSE", "SPILL", "TARGET")
]
MAKE_CERTIFICATE = (
    "openssl req -x509 -newkey rsa:3072 -nodes -days 365 -subj /CN=matchsieve -keyout key.pem -out cert.pem"
)
# Dask's HTTP pages are outside TLS.
PRIVATE_HTTP = "127.0.0.1:0"
# A queue can be slow, and jobs that end without a worker are noticed anyway.
WAIT_SECONDS = 7 * 24 * 3600
POLL_SECONDS = 30.0
NOT_FOR_SLURM = ("workers", "scheduler", "scheduler_file", "tls_ca_file", "tls_cert", "tls_key", "detach")


class LaunchError(Exception):
    """The job could not start."""


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def size(text: str) -> int:
    if parse_bytes(text) < 10**8:
        raise argparse.ArgumentTypeError("must be a size such as 4GiB")
    return parse_bytes(text)


def parse(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """The launcher's options, and what is left for `matchsieve run`."""
    parser = argparse.ArgumentParser(
        usage="%(prog)s [options] INPUT OUTPUT [options of matchsieve run]",
        description=__doc__,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--jobs", type=positive, default=1, metavar="N", help="batch jobs to submit (1)")
    add("--cores", type=positive, default=1, metavar="N", help="of each job, with a worker to a core (1)")
    add("--worker-memory", type=size, default="4GiB", metavar="SIZE", help="of each worker (4GiB)")
    add("--walltime", metavar="HH:MM:SS", help="of each job (dask-jobqueue's setting, 00:30:00 unless set)")
    add("--partition", metavar="NAME")
    add("--account", metavar="NAME")
    add("--interface", metavar="NAME", help="network interface of the scheduler and workers, such as ib0")
    add("--directive", action="append", metavar="TEXT", help="for sbatch, as in --directive=--qos=long")
    add("--setup", action="append", default=[], metavar="COMMAND", help="runs in each job before its workers")
    add("--logs", type=Path, default="matchsieve-logs", metavar="FOLDER", help="on a shared file system")
    return parser.parse_known_args(arguments)


def check_run_arguments(arguments: Sequence[str]) -> None:
    """Before anything is queued."""
    run = typer.main.get_group(cli.app).commands["run"]
    try:
        given = run.make_context("run", list(arguments)).params
    except Exception as error:
        # Typer's usage errors have no base class that is public in every version.
        if not hasattr(error, "format_message"):
            raise
        raise LaunchError(error.format_message()) from None
    for name in NOT_FOR_SLURM:
        if given[name] not in (None, False):
            raise LaunchError(f"--{name.replace('_', '-')} does not apply: the launcher makes the cluster.")


def call(command: Sequence[str], **options: Any) -> str:
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise LaunchError(f"{command[0]} failed: {' '.join(done.stderr.split())}")
    return done.stdout


@contextmanager
def temporary_certificate(shared_folder: Path) -> Iterator[tuple[str, str]]:
    """Other users of the login node can reach the scheduler's port, but cannot read this key."""
    with tempfile.TemporaryDirectory(prefix="tls-", dir=shared_folder.resolve()) as folder:
        call(MAKE_CERTIFICATE.split(), cwd=folder)
        yield os.path.join(folder, "cert.pem"), os.path.join(folder, "key.pem")


def make_cluster(options: argparse.Namespace, cert: str, key: str) -> SLURMCluster:
    """With no jobs yet. Whatever the options leave open comes from dask-jobqueue's configuration."""
    roles = ("scheduler", "worker", "client")
    files = {f"tls_{role}_{kind}": file for role in roles for kind, file in (("cert", cert), ("key", key))}
    # Dask keeps a key as it was first spelt, which in an environment variable is with underscores.
    site = {key.replace("_", "-"): value for key, value in dask.config.get("jobqueue.slurm").items()}
    return SLURMCluster(
        job_name="matchsieve",
        cores=options.cores,
        processes=options.cores,
        memory=options.cores * options.worker_memory,
        walltime=options.walltime,
        queue=options.partition,
        account=options.account,
        interface=options.interface,
        log_directory=str(options.logs.resolve()),
        job_extra_directives=[*site["job-extra-directives"], *(options.directive or [])],
        job_script_prologue=[*site["job-script-prologue"], *options.setup, *WORKER_SETTINGS],
        worker_extra_args=[*site["worker-extra-args"], "--no-dashboard", "--dashboard-address", PRIVATE_HTTP],
        security=Security(require_encryption=True, tls_ca_file=cert, **files),
        scheduler_options={
            **site["scheduler-options"],
            "dashboard": False,
            "dashboard_address": PRIVATE_HTTP,
            # matchsieve retries the casualties of a worker's death itself, and singly.
            "allowed_failures": 0,
        },
        silence_logs=logging.CRITICAL,
    )


def submit_jobs(cluster: SLURMCluster, count: int) -> set[str]:
    async def submitted() -> set[str]:
        await cluster
        return {job.job_id for job in cluster.workers.values()}

    # dask-jobqueue would bury SLURM's reason for a refusal in a traceback.
    call(["sbatch", "--test-only"], input=cluster.job_script())
    cluster.scale(jobs=count)
    return cluster.sync(submitted)


def have_ended(jobs: set[str]) -> bool:
    try:
        return jobs.isdisjoint(call(["squeue", "--me", "--all", "--noheader", "--format=%A"]).split())
    except LaunchError:
        # A busy controller says nothing about the jobs.
        return False


@contextmanager
def interrupt_when_ended(jobs: set[str]) -> Iterator[threading.Event]:
    """A run would wait for new workers, and none will come."""
    ended, finished = threading.Event(), threading.Event()

    def watch() -> None:
        while not finished.wait(POLL_SECONDS):
            if have_ended(jobs) and not finished.is_set():
                ended.set()
                os.kill(os.getpid(), signal.SIGINT)
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield ended
    finally:
        finished.set()


def run_command(arguments: Sequence[str]) -> int:
    """In this process, so that a signal reaches the run once and the jobs are cancelled after it."""
    sys.argv = ["matchsieve", "run", *arguments]
    try:
        cli.main()
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def launch(options: argparse.Namespace, run_arguments: Sequence[str]) -> int:
    check_run_arguments(run_arguments)
    if any(character.isspace() for character in str(options.logs.resolve())):
        raise LaunchError("dask-jobqueue does not quote paths, so choose --logs without spaces in its path.")
    options.logs.mkdir(parents=True, exist_ok=True)
    with temporary_certificate(options.logs) as (cert, key), make_cluster(options, cert, key) as cluster:
        jobs = submit_jobs(cluster, options.jobs)
        print(f"Submitted job(s) {', '.join(sorted(jobs))}; waiting for a first worker.", file=sys.stderr)
        connection = [f"--scheduler={cluster.scheduler_address}", f"--wait={WAIT_SECONDS}"]
        tls = [f"--tls-ca-file={cert}", f"--tls-cert={cert}", f"--tls-key={key}"]
        with interrupt_when_ended(jobs) as ended:
            code = run_command([*connection, *tls, *run_arguments])
    if ended.is_set() and code == 130:
        print(f"Error: Every job ended before the run did; see {options.logs}/.", file=sys.stderr)
        return 1
    return code


def main(arguments: Sequence[str]) -> int:
    try:
        return launch(*parse(arguments))
    except (LaunchError, OSError, RuntimeError, ValueError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    # Dying without cancelling the jobs would leave them in the queue. A hang-up stays ignored under nohup.
    for stop in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler)
    sys.exit(main(sys.argv[1:]))
