"""Workers in network namespaces of their own that share no data but an S3 server; one is cut off midway.

python benchmarks/namespaces.py      (Linux, as root, with iproute2 and util-linux)

The script moves itself into a new namespace first, so nothing here can reach the machine's own network,
and the kernel removes every link and mount when the processes end.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import s3fs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import matchsieve
from clusters import kill_group, pairs_in, started, wait_until
from support import BIN, command, command_json, snapshot, write_group

HUB, STORAGE, WORKERS, COUNT = "10.77.0.1", "10.77.0.2", 3, 96
OPTIONS = {"endpoint_url": f"http://{STORAGE}:9000", "key": "dummy-key", "secret": "dummy-secret"}
FLAGS = (
    *("--scheduler", f"tcp://{HUB}:8786", "--wait", "120"),
    *(f"--storage-option={name}={value}" for name, value in OPTIONS.items()),
)
QUIET = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SOURCE = "s3://data/in.zarr"


def ip(line: str, inside: subprocess.Popen | None = None) -> None:
    enter = ["nsenter", "--net", "--target", str(inside.pid)] if inside else []
    subprocess.run([*enter, "ip", *line.split()], check=True)


class Network:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        for line in "link set lo up", "link add hub type bridge", "link set hub up":
            ip(line)
        for address in HUB, STORAGE:
            ip(f"address add {address}/24 dev hub")
        self._start(BIN / "moto_server", "--host", STORAGE, "--port", "9000")
        self._start(BIN / "dask", "scheduler", "--host", HUB, "--port", "8786", *QUIET)
        self.workers = [self._add_worker(number) for number in range(WORKERS)]

    def _add_worker(self, number: int) -> subprocess.Popen:
        """An empty private mount hides the folder that holds the local copy of the data."""
        address = f"10.77.0.{10 + number}"
        script = 'mount -t tmpfs none "$0" && cd "$0" && read wired && TMPDIR="$0" exec "$@"'
        size = ("--nthreads", "1", "--memory-limit", "2GB", "--no-nanny")
        dask = (BIN / "dask", "worker", f"tcp://{HUB}:8786", "--host", address, *size, *QUIET)
        worker = self._start("unshare", "--net", "--mount", "sh", "-c", script, self._folder, *dask)
        wait_until(lambda: os.readlink(f"/proc/{worker.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        ip(f"link add port{number} type veth peer name eth0 netns {worker.pid}")
        ip(f"link set port{number} master hub up")
        for line in "link set lo up", f"address add {address}/24 dev eth0", "link set eth0 up":
            ip(line, inside=worker)
        assert worker.stdin is not None
        os.write(worker.stdin.fileno(), b"\n")
        return worker

    def _start(self, *line: object) -> subprocess.Popen:
        with (self._folder / "log").open("a") as log:
            process = subprocess.Popen(
                list(map(str, line)), stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
            )
        self._stack.callback(kill_group, process)
        return process

    def wait_for_workers(self) -> None:
        wait_until(lambda: (self._folder / "log").read_text().count("Registered to") == WORKERS)


def upload(folder: Path) -> None:
    files = s3fs.S3FileSystem(**OPTIONS)
    files.mkdir("data")
    files.pipe({f"{SOURCE}/{path.relative_to(folder)}": data for path, data in snapshot(folder).items()})


def solved(output: str) -> int:
    try:
        return matchsieve.open_results(output, storage_options=OPTIONS).counts()["optimal"]
    except ValueError:
        return 0


def run_with_cut(output: str, cut: str, inside: subprocess.Popen | None, undisturbed: dict) -> dict:
    with started("run", SOURCE, output, "--json", *FLAGS) as run:
        wait_until(lambda: time.sleep(0.2) or solved(output))
        ip(cut, inside)
        before = solved(output)
        printed, notices = run.communicate(timeout=900)
    assert run.returncode == 0, notices
    found = pairs_in(output, storage_options=OPTIONS)
    return {
        "solved at the cut": before,
        "solved in the end": json.loads(printed)["counts"]["optimal"],
        "seconds": round(json.loads(printed)["seconds"], 1),
        "workers passed over": notices.count("passed over"),
        "unlike the undisturbed run": sum(found[name] != pairs for name, pairs in undisturbed.items()),
    }


def trial(folder: Path, network: Network) -> None:
    values = np.random.default_rng(0).integers(0, 5000, (COUNT, 700, 700), "i2")
    source = write_group(folder / "in.zarr", {"stack": values}, chunks=(1, 700, 700))
    network.wait_for_workers()
    upload(source)
    refusal = command("run", source, folder / "local.zarr", *FLAGS, code=2).stderr
    print("a local path:", refusal.strip())
    print(
        "undisturbed:", round(command_json("run", SOURCE, "s3://data/calm.zarr", *FLAGS)["seconds"], 1), "s"
    )
    undisturbed = pairs_in("s3://data/calm.zarr", storage_options=OPTIONS)
    for name, cut, mend, inside in (
        ("storage", f"route add blackhole {STORAGE}", f"route del {STORAGE}", network.workers[0]),
        ("everything", "link set port1 nomaster", "link delete port1", None),
    ):
        output = f"s3://data/{name}.zarr"
        figures = run_with_cut(output, cut, inside, undisturbed)
        ip(mend, inside)
        figures["faults found by verify"] = len(command_json("verify", output, *FLAGS)["faults"])
        print(f"cut off from {name}:", figures, flush=True)
        assert not figures["unlike the undisturbed run"] and not figures["faults found by verify"]


def main() -> None:
    if sys.argv[1:] != ["--inside"]:
        env = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        line = ["unshare", "--net", sys.executable, __file__, "--inside"]
        os.execvpe("unshare", line, env | {"AWS_EC2_METADATA_DISABLED": "true"})
    with tempfile.TemporaryDirectory(prefix="matchsieve-namespaces-") as folder, ExitStack() as stack:
        trial(Path(folder), Network(Path(folder), stack))


if __name__ == "__main__":
    main()
