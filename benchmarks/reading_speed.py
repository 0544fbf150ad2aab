"""Reading large CSV files into instances, against pandas reading them into frames."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from matchsieve.importing.reading import Reading
from matchsieve.importing.settings import Settings
from measuring import Table, duration, median_seconds

SIDE = 1500
EDGES = 1_000_000


def _files() -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    rng = np.random.default_rng(0)
    labels = [f"node {index}" for index in range(SIDE)]
    floats = pd.DataFrame(rng.random((SIDE, SIDE)), labels, labels)
    rows, cols = np.divmod(rng.choice(5000**2, EDGES, replace=False), 5000)
    edges = pd.DataFrame({"source": rows, "target": cols, "cost": rng.random(EDGES)}).set_index("source")
    return {
        f"{SIDE} x {SIDE} floats": (floats, {}),
        "The same with decimal commas": (floats, {"sep": ";", "decimal": ","}),
        "Integers below 1000": ((1000 * floats).astype(int), {}),
        "A million edges": (edges, {}),
    }


def _measured(path: Path, form: dict[str, Any]) -> list[str]:
    ours = median_seconds(lambda: list(Reading([str(path)], Settings(), []).instances(lambda _: None)), 3)
    # pandas' default parser is quicker, and may be wrong in the last digit.
    theirs = median_seconds(lambda: pd.read_csv(path, index_col=0, float_precision="round_trip", **form), 3)
    return [
        f"{path.stat().st_size / 2**20:.0f} MiB",
        duration(ours),
        duration(theirs),
        f"{theirs / ours:.1f}x",
    ]


def reading() -> Table:
    table = [["File", "Size", "matchsieve", "pandas, correctly rounded", "Ratio"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "m.csv")
        for name, (frame, form) in _files().items():
            frame.to_csv(path, **form)
            table.append([name, *_measured(path, form)])
    return table
