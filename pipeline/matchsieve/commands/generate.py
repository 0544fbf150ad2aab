"""`matchsieve generate`."""

from typing import Annotated, Any

import typer

from matchsieve.commands import options as shared


def _kind(metavar: str, help: str, **details: Any) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="Points and sparse graphs", **details)


def generate(
    out: Annotated[str, typer.Argument(metavar="OUT", help="The dataset to write: a path or URL.")],
    family: Annotated[
        str,
        typer.Option(
            help=(
                "uniform, ties, biased, euclid, shifted, embed, lowrank or product. For points: uniform, "
                "shifted or clusters."
            )
        ),
    ] = "uniform",
    size: Annotated[int, typer.Option(min=1, help="Rows of each matrix.")] = 1000,
    cols: Annotated[int | None, typer.Option(min=1, help="Columns, if not as many as rows.")] = None,
    count: Annotated[int, typer.Option(min=1, help="How many matrices; more than one makes a stack.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same matrices.")] = 0,
    dtype: Annotated[
        str | None, typer.Option(help="float32 or float64. By default float32, but float64 for product.")
    ] = None,
    metric: Annotated[
        str | None, _kind("NAME", "Write points under this metric, instead of matrices.")
    ] = None,
    dimensions: Annotated[int | None, _kind("D", "Of the points. By default 2.", min=1)] = None,
    edges: Annotated[
        int | None, _kind("N", "Write sparse graphs with about so many edges a row.", min=1)
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier dataset at OUT.")
    ] = False,
    storage_option: shared.StorageOption = None,
) -> None:
    """Write a dataset of random cost matrices, point sets or sparse graphs, of any size."""
    from matchsieve.datasets.generate import Recipe
    from matchsieve.datasets.writer import writing
    from matchsieve.progress import progress_bar
    from matchsieve_workers.stores.location import Location

    # Products past 2^24 would be rounded in float32.
    dtype = dtype or ("float64" if family == "product" else "float32")
    recipe = Recipe(family, (size, cols or size), count, seed, dtype, metric, dimensions, edges)
    location, (n, m) = Location.parse(out, shared.parse_storage_options(storage_option)), recipe.shape
    with (
        writing(location, overwrite=overwrite) as writer,
        progress_bar("Generating", count * n * m) as advance,
    ):
        recipe.write(writer, advance)
    kind = f" {metric} point" if metric else " sparse" if edges else ""
    print(f"Wrote {count:,} {family}{kind} instance(s) of {n:,} x {m:,} {dtype} to {location}.")
