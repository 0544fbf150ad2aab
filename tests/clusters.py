"""Real `dask scheduler` and `dask worker` processes on loopback, and jobs to disturb on them."""

import json
import os
import signal
import subprocess
import time
import uuid
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from threading import Thread

import numpy as np
import psutil
import pytest
from distributed import Client

import matchsieve
from support import BIN, MATCHSIEVE, write_group

PATIENCE = 180
LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
COUNT = 24
LAST_CHUNK = f"stack/c/{COUNT - 1}/"


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return value


def kill_group(process):
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Rule:
    """For scripted_faults.py: hold, die, count or an errno's name, where a path matches a pattern."""

    def __init__(self, script, action, match, worker=None, times=None):
        self._file = script / f"{uuid.uuid4().hex}.rule"
        self._file.with_suffix(".hits").touch()
        draft = self._file.with_suffix(".draft")
        draft.write_text(json.dumps({"action": action, "match": match, "worker": worker, "times": times}))
        draft.rename(self._file)

    def hits(self):
        """The process of each."""
        return [int(pid) for pid in self._file.with_suffix(".hits").read_text().split()]

    def lift(self):
        self._file.unlink(missing_ok=True)


class Cluster:
    def __init__(self, folder, *, flags=(), security=None, allowed_failures=3):
        self.folder, self._flags, self._security = Path(folder), flags, security
        self.folder.mkdir(exist_ok=True)
        self.file, self.log = self.folder / "scheduler.json", self.folder / "log"
        self.workers, self._rules = {}, []
        self.env = os.environ | {
            "FAULT_SCRIPT": str(self.folder),
            "DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(Path(__file__).with_name("scripted_faults.py"))]),
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(allowed_failures),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        self.scheduler = self._start("scheduler", "--port", "0")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if "client" in vars(self):
            with suppress(Exception):
                self.client.close(timeout=2)
        for process in *self.workers.values(), self.scheduler:
            kill_group(process)

    @cached_property
    def address(self):
        def read():
            assert self.scheduler.poll() is None, self.log.read_text()
            with suppress(OSError, ValueError):
                return json.loads(self.file.read_text())["address"]

        return wait_until(read)

    @cached_property
    def client(self):
        return Client(self.address, set_as_default=False, security=self._security, timeout=PATIENCE)

    def add_worker(self, name, *flags, nanny=False, env=None):
        size = ("--nthreads", "1", "--memory-limit", "2GB", "--nanny" if nanny else "--no-nanny")
        self.workers[name] = self._start("worker", "--name", name, *size, *flags, env=env)

    def remove_worker(self, name):
        kill_group(self.workers.pop(name))

    def ready(self):
        def names():
            workers = self.client.sync(self.client.scheduler.identity)["workers"].values()
            return {worker["name"] for worker in workers if worker["status"] == "running"}

        wait_until(lambda: names() == set(self.workers))
        return self

    def rule(self, action, match, **limits):
        self._rules.append(Rule(self.folder, action, match, **limits))
        return self._rules[-1]

    def run(self, source, output, **options):
        options = {"client": self.client, **options}
        return in_background(matchsieve.run, source, output, **options).result(PATIENCE)

    def tasks(self):
        """The state of each that the scheduler knows."""
        return self.client.run_on_scheduler(
            lambda dask_scheduler: [task.state for task in dask_scheduler.tasks.values()]
        )

    def is_idle(self):
        busy = self.client.run(lambda dask_worker: len(dask_worker.state.executing), on_error="ignore")
        return not self.tasks() and not any(busy.values())

    def lift_rules(self):
        while self._rules:
            self._rules.pop().lift()

    def _start(self, role, *flags, env=None):
        with self.log.open("a") as log:
            return subprocess.Popen(
                [BIN / "dask", role, *LOOPBACK, "--scheduler-file", self.file, *self._flags, *flags],
                env=self.env | (env or {}),
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )


@cache
def _standing(config, base):
    """One for all test modules. It hands every death back at once, so that matchsieve must deal with it."""
    standing = Cluster(base / "standing", allowed_failures=0)
    config.add_cleanup(standing.__exit__)
    for name in "ab":
        standing.add_worker(name, nanny=True)
    return standing


@pytest.fixture(name="cluster")
def cluster_fixture(pytestconfig, tmp_path_factory):
    """Two workers, a and b, whose nannies bring them back."""
    standing = _standing(pytestconfig, tmp_path_factory.getbasetemp()).ready()
    yield standing
    standing.lift_rules()
    for name in set(standing.workers) - set("ab"):
        standing.remove_worker(name)
    wait_until(standing.is_idle)


def stack_values():
    """Six batches. Ties give a second solve the chance to choose otherwise."""
    return np.random.default_rng(5).integers(0, 1000, (COUNT, 256, 256)).astype("f4")


def pairs_in(output, **options):
    results = matchsieve.open_results(output, **options)
    return {name: (one.status, one.rows.tolist(), one.cols.tolist()) for name, one in results.items()}


def solved_in(output):
    with suppress(ValueError):
        return matchsieve.open_results(output).counts()["optimal"]
    return 0


@cache
def _undisturbed(standing):
    source = write_group(standing.folder / "in.zarr", {"stack": stack_values()}, chunks=(1, 256, 256))
    results = standing.run(source, standing.folder / "out.zarr")
    assert results.counts()["optimal"] == COUNT
    return source, pairs_in(standing.folder / "out.zarr")


class Job:
    def __init__(self, cluster, output):
        self.cluster, self.output = cluster, output
        self.source, self.undisturbed = _undisturbed(cluster)

    def run(self, **options):
        return self.cluster.run(self.source, self.output, **options)

    def command_line(self, *flags):
        return ["run", self.source, self.output, *flags]

    def wait_midway(self, hold):
        """Returns the process of the worker that is held."""
        wait_until(lambda: hold.hits() and solved_in(self.output))
        return hold.hits()[0]

    def is_whole(self):
        return pairs_in(self.output) == self.undisturbed


@pytest.fixture(name="job")
def job_fixture(cluster, tmp_path):
    return Job(cluster, tmp_path / "out.zarr")


def in_background(function, *arguments, **options):
    """On a daemon thread, so that a run that hangs fails its test and no more."""
    outcome = Future()

    def call():
        try:
            outcome.set_result(function(*arguments, **options))
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=call, daemon=True).start()
    return outcome


@contextmanager
def started(*arguments, program=(MATCHSIEVE,), **options):
    """The real command, in a process group of its own as in a shell."""
    with subprocess.Popen(
        [*program, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            kill_group(process)


def ending(process, code):
    """What it wrote to stderr."""
    _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == code, errors
    assert "Traceback" not in errors, errors
    return errors
