"""`matchsieve demo`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from matchsieve.commands import options as shared

_DATASET = {
    "uniform": ((2000, 2000), 1),
    "euclid": ((600, 900), 1),
    "shifted": ((1000, 1000), 1),
    "ties": ((32, 32), 3),
}


def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="Keep the dataset and results here.")
    ] = None,
) -> None:
    """Make a small dataset with each kind of problem, solve it on a local cluster, and show the results."""
    if folder is not None:
        _demo(folder)
        return
    with tempfile.TemporaryDirectory(prefix="matchsieve-demo-") as scratch:
        _demo(Path(scratch))
    print("That folder is now removed. To keep the files, name one: matchsieve demo FOLDER")


def _demo(folder: Path) -> None:
    import numpy as np

    from matchsieve import run
    from matchsieve.datasets.generate import Recipe
    from matchsieve.datasets.instances import EveryPair
    from matchsieve.datasets.random_groups import random_points
    from matchsieve.datasets.writer import writing
    from matchsieve.outputs.stored import StoredResults
    from matchsieve.outputs.summary import as_text, summarise
    from matchsieve_workers.stores.location import Location

    source, output = folder / "demo-costs.zarr", folder / "demo-results.zarr"
    with writing(Location.parse(source), overwrite=True) as writer:
        for family, (shape, count) in _DATASET.items():
            Recipe(family, shape, count).write(writer)
        Recipe("uniform", (20_000, 20_000), metric="sqeuclidean").write(writer)
        Recipe("uniform", (20_000, 20_000), edges=8).write(writer)
        sites = random_points(np.random.default_rng(0), "uniform", (3000, 30), 2, "euclidean", "float32")
        sites.capacities["col_capacity"] = np.full(30, 100)
        writer.add("sites-with-capacities", sites)
        clouds = np.random.default_rng(0).standard_normal((120, 3))
        writer.add("every-pair", EveryPair(clouds, np.array([0, 30, 70, 120]), ["a", "b", "c"], "euclidean"))
    rows = [["instance", "status", "pairs", "weight", "passes", "seconds"]]
    for name, found in run(source, output, maximize=False, overwrite=True, progress=True).items():
        effort = str(found.passes), f"{found.seconds:.3f}"
        rows.append([name, found.status, str(len(found.rows)), f"{found.weight:.4f}", *effort])
    print(shared.as_table(rows), as_text(summarise(StoredResults(Location.parse(output)))), sep="\n\n")
