"""Starting and stopping the local cluster.

It lives in a process group of its own. So it starts while the caller reads the input's metadata, never
imports the caller's script again, is spared the terminal's Ctrl-C, and ends when the caller does.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from matchsieve_workers.errors import InputError

# -P keeps the user's folder, and any numpy.py in it, off the workers' path.
_HOST = ("-P", "-W", "ignore:::multiprocessing.resource_tracker", "-m", "matchsieve.cluster.host")
_GRACE_SECONDS = 3.0
_LONGEST_SOCKET_PLACE = 48


class LocalCluster:
    def __init__(self, workers: int | None, memory: int | None) -> None:
        self._folders = [_new_folder(None), _new_folder(_short_place())]
        self._host = subprocess.Popen(
            [sys.executable, *_HOST, str(workers or 0), str(memory or 0), *(f.name for f in self._folders)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def address(self) -> str:
        """Waits until the workers are up."""
        assert self._host.stdout is not None
        line = self._host.stdout.readline().strip()
        if not line.startswith("tcp://"):
            raise InputError(f"The local cluster did not start: {line or 'see the messages above'}.")
        return line

    def close(self) -> None:
        """Every write to the results is safe against a kill, so SIGTERM ends all on the spot but one:
        Python's resource tracker, which then removes the semaphores of the others and follows them.
        """
        for stop in signal.SIGTERM, signal.SIGKILL:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._host.pid, stop)
            if _ends_soon(self._host.pid):
                break
        with self._host:
            pass
        for folder in self._folders:
            folder.cleanup()


def _new_folder(place: str | None) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="matchsieve-", dir=place, ignore_cleanup_errors=True)


def _short_place() -> str | None:
    """For sockets, whose paths hold about a hundred bytes: less than a batch scheduler's TMPDIR may need."""
    for place in tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm":
        if len(os.fsencode(place)) <= _LONGEST_SOCKET_PLACE and os.access(place, os.W_OK | os.X_OK):
            return place
    return None


def _ends_soon(group: int) -> bool:
    deadline = time.monotonic() + _GRACE_SECONDS
    while any(_runs_in(group, pid) for pid in psutil.pids()):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def _runs_in(group: int, pid: int) -> bool:
    with suppress(OSError, psutil.Error):
        return os.getpgid(pid) == group and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False
