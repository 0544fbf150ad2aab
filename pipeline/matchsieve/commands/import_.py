"""`matchsieve import`."""

import dataclasses
import json
from typing import Annotated

import typer

from matchsieve.commands import options as shared
from matchsieve.commands.groups import takes
from matchsieve.commands.reading_options import reading_options
from matchsieve.importing.settings import Settings


@takes(settings=reading_options)
def import_files(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Files, folders or globs; with --metric, ROWS and COLS."),
    ],
    output: Annotated[str, typer.Argument(metavar="OUT", help="The dataset to write: a path or a URL.")],
    settings: Settings,
    sparse: Annotated[
        bool | None,
        typer.Option(
            "--sparse/--dense",
            help="Store edges, or an array. By default an array, unless it is vast and mostly empty.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset that is at OUT.")] = False,
    storage_option: shared.StorageOption = None,
    as_json: shared.Json = False,
) -> None:
    """Turn CSV, Excel, Parquet, NumPy, Matrix Market, HDF5, netCDF or MATLAB files into a dataset."""
    from matchsieve.importing.importer import import_dataset
    from matchsieve_workers.stores.location import Location

    location = Location.parse(output, shared.parse_storage_options(storage_option))
    with shared.on_interrupt("Run the same command again."):
        summary = import_dataset(
            files, location, dataclasses.replace(settings, sparse=sparse), overwrite=overwrite
        )
    typer.echo(json.dumps(dataclasses.asdict(summary), indent=2) if as_json else "\n".join(summary.lines()))
