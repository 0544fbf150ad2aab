"""`matchsieve import`."""

import dataclasses
import json
from typing import Annotated, Any

import typer

from matchsieve.commands.options import Json, StorageOption, parse_storage_options
from matchsieve.importing.settings import DecimalMark, Duplicates, Labels, Layout, Settings


def _reading_option(*names: str, help: str, **details: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="When a file is ambiguous", **details)


def import_files(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or globs.")],
    output: Annotated[str, typer.Argument(metavar="OUT", help="The dataset to write: a path or a URL.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset that is at OUT.")] = False,
    layout: Annotated[
        Layout | None, _reading_option(help="A table is a matrix, or a list of row, column and weight.")
    ] = None,
    labels: Annotated[Labels | None, _reading_option(help="Which sides of a matrix have labels.")] = None,
    columns: Annotated[
        str | None, _reading_option(metavar="ROW,COLUMN,WEIGHT", help="An edge list's columns, by name.")
    ] = None,
    index_base: Annotated[
        int | None, _reading_option(min=0, max=1, help="An edge list's ids are positions, counted from this.")
    ] = None,
    duplicates: Annotated[
        Duplicates | None, _reading_option(help="The weight of an edge given twice.")
    ] = None,
    delimiter: Annotated[
        str | None, _reading_option(metavar="CHAR", help="What separates cells: a character, tab or space.")
    ] = None,
    decimal: Annotated[DecimalMark | None, _reading_option(help="The decimal mark.")] = None,
    encoding: Annotated[
        str | None, _reading_option(metavar="NAME", help="The encoding of text, such as cp1251.")
    ] = None,
    skip_lines: Annotated[
        int | None, _reading_option(min=0, metavar="N", help="How many lines lie above the table.")
    ] = None,
    keep_empty: Annotated[
        bool | None,
        _reading_option(
            "--keep-empty/--skip-empty", help="Empty rows and columns are forbidden pairs, or spacing."
        ),
    ] = None,
    missing: Annotated[
        list[str] | None,
        _reading_option(metavar="TEXT", help="Another mark for a forbidden pair. Repeat for more."),
    ] = None,
    storage_option: StorageOption = None,
    as_json: Json = False,
) -> None:
    """Turn CSV, NumPy, Matrix Market, Parquet or HDF5 files into a dataset."""
    from matchsieve.importing.importer import import_dataset
    from matchsieve_workers.stores.location import Location

    settings = Settings(
        layout=layout,
        labels=labels,
        columns=columns,
        index_base=index_base,
        duplicates=duplicates,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        skip_lines=skip_lines,
        keep_empty=keep_empty,
        missing=tuple(missing or ()),
    )
    location = Location.parse(output, parse_storage_options(storage_option))
    summary = import_dataset(files, location, settings, overwrite=overwrite)
    typer.echo(json.dumps(dataclasses.asdict(summary), indent=2) if as_json else "\n".join(summary.lines()))
