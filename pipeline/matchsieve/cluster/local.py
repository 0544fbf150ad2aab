"""Starting and stopping the local cluster.

It lives in a process group of its own. So it starts while the caller reads the input's metadata, never
imports the caller's script again, is spared the terminal's Ctrl-C, and ends when the caller does.
"""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress

import psutil

from matchsieve_workers.errors import InputError


class LocalCluster:
    def __init__(self, workers: int | None, memory: int | None) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="matchsieve-", ignore_cleanup_errors=True)
        # -P keeps the user's folder, and any numpy.py in it, off the workers' path.
        command = [sys.executable, "-P", "-m", "matchsieve.cluster.host", str(workers or 0), str(memory or 0)]
        self._host = subprocess.Popen(
            [*command, self._scratch.name],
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
        """Nothing needs a gentle stop: every write to the results is safe against a kill."""
        children: list[psutil.Process] = []
        with suppress(psutil.Error):
            children = psutil.Process(self._host.pid).children(recursive=True)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._host.pid, signal.SIGKILL)
        with self._host:
            pass
        for child in children:
            with suppress(psutil.Error):
                while child.status() != psutil.STATUS_ZOMBIE:
                    child.kill()
        self._scratch.cleanup()
