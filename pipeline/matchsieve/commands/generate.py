"""`matchsieve generate`."""

from typing import Annotated

import typer

from matchsieve.commands import options as shared
from matchsieve_workers.errors import InputError


def generate(
    out: Annotated[str, typer.Argument(metavar="OUT", help="The dataset to write: a path or URL.")],
    family: Annotated[
        str, typer.Option(help="uniform, ties, biased, euclid, shifted, embed, lowrank or product.")
    ] = "uniform",
    size: Annotated[int, typer.Option(min=1, help="Rows of each matrix.")] = 1000,
    cols: Annotated[int | None, typer.Option(min=1, help="Columns, if not as many as rows.")] = None,
    count: Annotated[int, typer.Option(min=1, help="How many matrices; more than one makes a stack.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same matrices.")] = 0,
    dtype: Annotated[
        str | None, typer.Option(help="float32 or float64. By default float32, but float64 for product.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier dataset at OUT.")
    ] = False,
    storage_option: shared.StorageOption = None,
) -> None:
    """Write a dataset of random cost matrices, of any size."""
    from matchsieve.datasets.destination import new_dataset
    from matchsieve.datasets.families import FAMILIES
    from matchsieve.datasets.generate import generate as write_random
    from matchsieve.progress import progress_bar
    from matchsieve_workers.limits import check_shape
    from matchsieve_workers.stores.location import Location

    if family not in FAMILIES:
        raise InputError(f"There is no family {family!r}; choose from {', '.join(FAMILIES)}.")
    # Products past 2^24 would be rounded in float32.
    dtype = dtype or ("float64" if family == "product" else "float32")
    if dtype not in ("float32", "float64"):
        raise InputError(f"--dtype must be float32 or float64, not {dtype!r}.")
    n, m = size, cols or size
    check_shape("The dataset", (count, n, m))
    location = Location.parse(out, shared.parse_storage_options(storage_option))
    with (
        new_dataset(location, overwrite=overwrite) as group,
        progress_bar("Generating", count * n * m) as advance,
    ):
        write_random(group, family, (n, m), count, seed, dtype, advance)
    print(f"Wrote {count:,} {family} instance(s) of {n:,} x {m:,} {dtype} to {location}.")
