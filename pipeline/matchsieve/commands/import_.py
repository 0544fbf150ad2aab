"""`matchsieve import`."""

import dataclasses
import json
from typing import Annotated

import typer

from matchsieve.commands import options as shared
from matchsieve.commands.groups import takes
from matchsieve.commands.reading_options import in_panel, reading_options
from matchsieve.importing.settings import Settings

_sets = in_panel("Distances between sets")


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
    every_pair: Annotated[
        bool, _sets("--every-pair", help="One table holds sets of points, named by --by: match every two.")
    ] = False,
    mass: Annotated[str | None, _sets(metavar="COLUMN", help="Each point's mass in its set.")] = None,
    unmatched: Annotated[
        str | None, _sets(metavar="COLUMN", help="Match one to one, with this cost for a point left out.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset that is at OUT.")] = False,
    storage_option: shared.StorageOption = None,
    as_json: shared.Json = False,
) -> None:
    """Turn CSV, Excel, Parquet, NumPy, Matrix Market, HDF5, netCDF or MATLAB files into a dataset."""
    from matchsieve.importing.importer import import_dataset
    from matchsieve.importing.offers import offering
    from matchsieve_workers.stores.location import Location

    location = Location.parse(output, shared.parse_storage_options(storage_option))
    settings = dataclasses.replace(
        settings, sparse=sparse, every_pair=every_pair or None, mass=mass, unmatched=unmatched
    )
    # A storage option may be a secret, so an offered command leaves its value to be typed again.
    secrets = [f"--storage-option={option.partition('=')[0]}=..." for option in storage_option or ()]
    shown = output if location.is_local else str(location)
    command = ["import", *files, shown, *["--overwrite"] * overwrite, *["--json"] * as_json, *secrets]
    with shared.on_interrupt("Run the same command again."), offering(files, settings, command):
        summary = import_dataset(files, location, settings, overwrite=overwrite)
    typer.echo(json.dumps(dataclasses.asdict(summary), indent=2) if as_json else "\n".join(summary.lines()))
