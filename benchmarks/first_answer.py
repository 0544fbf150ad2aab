"""How long a user waits for a first answer, in whole processes."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import BIN, Table, duration, timed, verdict

# The least that any program with a Numba kernel takes.
_ONE_KERNEL = "import numba\n\n@numba.njit(cache=True)\ndef add(a, b):\n    return a + b\n\nadd(1, 2)\n"
_LARGER = "import numpy as np, matchsieve; matchsieve.solve(np.random.default_rng(0).random((1000, 1000)))"
_PEER = "Numba alone, loading one cached kernel"
_SMALL = "`matchsieve solve` on a 3 x 3 CSV"
_MOST_RATIO = 1.5
_ROUNDS = 9


def start_up() -> Table:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "peer.py").write_text(_ONE_KERNEL)
        (folder / "m.csv").write_text(",x,y,z\na,1,5,3\nb,5,1,2\nc,2,2,9\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        run = partial(subprocess.run, cwd=folder, env=environment, capture_output=True, check=True)
        commands = {
            _PEER: [sys.executable, "peer.py"],
            _SMALL: [BIN / "matchsieve", "solve", "m.csv"],
            "`matchsieve.solve` on 1000 x 1000": [sys.executable, "-c", _LARGER],
            "`matchsieve --help`": [BIN / "matchsieve", "--help"],
        }
        cold = {}
        for name, command in commands.items():
            shutil.rmtree(folder / "cache", ignore_errors=True)
            cold[name] = timed(partial(run, command))[1]
        # In turns, so that the machine's drift hits all alike. The first round fills the cache.
        rounds = [[timed(partial(run, command))[1] for command in commands.values()] for _ in range(_ROUNDS)]
    warm = dict(zip(commands, map(statistics.median, zip(*rounds[1:], strict=True)), strict=True))
    table = [["Process", "With an empty cache", "Later", "Later, to Numba alone", "Target"]]
    for name, seconds in warm.items():
        ratio = seconds / warm[_PEER]
        target = verdict(f"{_MOST_RATIO} times", ratio <= _MOST_RATIO) if name == _SMALL else ""
        table.append([name, duration(cold[name]), duration(seconds), f"{ratio:.2f}", target])
    return table
