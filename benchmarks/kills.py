"""Kill a worker, the scheduler or the client at random moments, and check that no result is lost or wrong.

python benchmarks/kills.py [--kills 30] [--seed 0]
"""

import argparse
import logging
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import Popen, TimeoutExpired

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from clusters import PATIENCE, Cluster, ending, pairs_in, solved_in, started, wait_until
from support import command, command_json, write_group

VICTIMS = ("worker", "scheduler", "client")


def write_input(path: Path) -> Path:
    """Whole numbers, so that optima tie and a second solve could choose otherwise."""
    rng = np.random.default_rng(0)
    write_group(path, {"small": rng.integers(0, 100, (20000, 16, 16), "i2")}, chunks=(500, 16, 16))
    return write_group(path, {"large": rng.integers(0, 5000, (240, 900, 900), "i2")}, chunks=(1, 900, 900))


class Trial:
    """Runs job after job on a cluster with Dask's default settings, until the kills are used up."""

    def __init__(self, folder: Path, stack: ExitStack, seed: int) -> None:
        self._folder, self._stack, self._random = folder, stack, random.Random(seed)
        self._source = write_input(folder / "in.zarr")
        self.tally = Counter[str]()
        self._new_cluster()
        command("run", self._source, folder / "calm.zarr", *self._flags())
        self.undisturbed = pairs_in(folder / "calm.zarr")

    def disturb_a_job(self, victims: list[str]) -> None:
        output = self._folder / f"out-{self.tally['jobs']}.zarr"
        while not self._run_once(output, victims):
            self.tally["reruns"] += 1
        found = pairs_in(output)
        self.tally["jobs"] += 1
        self.tally["results compared"] += len(self.undisturbed)
        self.tally["unlike the undisturbed run"] += sum(
            found.get(k) != v for k, v in self.undisturbed.items()
        )
        self.tally["faults found by verify"] += len(command_json("verify", output, *self._flags())["faults"])

    def _run_once(self, output: Path, victims: list[str]) -> bool:
        """Whether the job is finished."""
        stored_before, code = solved_in(output), 0
        with started("run", self._source, output, *self._flags()) as run:
            while victims and code == 0 and not self._ends_first(run, output):
                stored_before = solved_in(output)
                self.tally["kills with the job partly solved"] += 0 < stored_before < len(self.undisturbed)
                code = self._kill(victims.pop(), run)
            run.wait(PATIENCE)
            # A job may end just before the kill, and a scheduler may die before the job has started.
            is_unharmed = run.returncode == 0 or (code == 1 and run.returncode == 2)
            ending(run, run.returncode if is_unharmed else code)
        self.tally["results lost"] += max(0, stored_before - solved_in(output))
        if code == 1:
            self._cluster.__exit__()
            self._new_cluster()
        return run.returncode == 0

    def _ends_first(self, run: Popen, output: Path) -> bool:
        """Waits for a random moment. Most are to come during the solving, which starts late."""
        if self._random.random() < 0.7:
            before = solved_in(output)
            wait_until(lambda: time.sleep(0.2) or run.poll() is not None or solved_in(output) > before)
        with suppress(TimeoutExpired):
            run.wait(self._random.uniform(0, 1.5))
        return run.returncode is not None

    def _kill(self, victim: str, run: Popen) -> int:
        """The exit code that the run should then have."""
        self.tally[f"kills of a {victim}"] += 1
        print(f"killing a {victim}", file=sys.stderr)
        if victim == "worker":
            os.kill(self._random.choice(wait_until(self._worker_pids)), signal.SIGKILL)
            return 0
        (run if victim == "client" else self._cluster.scheduler).kill()
        return -signal.SIGKILL if victim == "client" else 1

    def _worker_pids(self) -> list[int]:
        return list(self._cluster.client.run(os.getpid, on_error="ignore").values())

    def _new_cluster(self) -> None:
        self._cluster = self._stack.enter_context(Cluster(tempfile.mkdtemp(dir=self._folder)))
        for name in "ab":
            self._cluster.add_worker(name, nanny=True)
        self._cluster.ready()

    def _flags(self) -> tuple[str, ...]:
        return "--scheduler", self._cluster.address, "--wait", "20"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    # This script's own client would log a traceback for each scheduler that it kills.
    logging.disable(logging.CRITICAL)
    victims = [VICTIMS[k % len(VICTIMS)] for k in range(arguments.kills)]
    random.Random(arguments.seed).shuffle(victims)
    with tempfile.TemporaryDirectory(prefix="matchsieve-kills-") as folder, ExitStack() as stack:
        trial = Trial(Path(folder), stack, arguments.seed)
        while victims:
            trial.disturb_a_job(victims)
    for name, count in sorted(trial.tally.items()):
        print(f"{name}: {count:,}")
    harms = "results lost", "unlike the undisturbed run", "faults found by verify"
    sys.exit(any(trial.tally[harm] for harm in harms))


if __name__ == "__main__":
    main()
