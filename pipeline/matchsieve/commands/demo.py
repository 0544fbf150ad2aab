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
    """Make a small dataset, solve it on a local cluster, and show the results."""
    if folder is not None:
        _demo(folder)
        return
    with tempfile.TemporaryDirectory(prefix="matchsieve-demo-") as scratch:
        _demo(Path(scratch))
    print("That folder is now removed. To keep the files, name one: matchsieve demo FOLDER")


def _demo(folder: Path) -> None:
    from matchsieve import run
    from matchsieve.datasets.destination import new_dataset
    from matchsieve.datasets.generate import generate
    from matchsieve.outputs.stored import StoredResults
    from matchsieve.outputs.summary import as_text, summarise
    from matchsieve_workers.stores.location import Location

    source, output = folder / "demo-costs.zarr", folder / "demo-results.zarr"
    with new_dataset(Location.parse(source), overwrite=True) as group:
        for family, (shape, count) in _DATASET.items():
            generate(group, family, shape, count, 0, "float32")
    rows = [["instance", "status", "pairs", "weight", "passes", "seconds"]]
    for name, found in run(source, output, maximize=False, overwrite=True, progress=True).items():
        rows.append(
            [
                name,
                found.status,
                str(len(found.rows)),
                f"{found.weight:.4f}",
                str(found.passes),
                f"{found.seconds:.3f}",
            ]
        )
    print(shared.as_table(rows), as_text(summarise(StoredResults(Location.parse(output)))), sep="\n\n")
