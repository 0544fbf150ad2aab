"""`matchsieve report`."""

from typing import Annotated

import typer

from matchsieve.commands import options as shared
from matchsieve_workers.errors import InputError


def report(
    output: shared.Results,
    file: Annotated[str, typer.Argument(metavar="FILE.html", help="The page to write.")],
    source: shared.MovedInput = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the page if it exists.")] = False,
    storage_option: shared.StorageOption = None,
) -> None:
    """Write one HTML page: the answers, or for a large job its statuses, failures and times."""
    from matchsieve.outputs.files import whole_file
    from matchsieve.reporting.page import render
    from matchsieve_workers.stores.location import Location

    if not file.lower().endswith((".html", ".htm")):
        raise InputError("A report's name must end in .html; for a table, use `matchsieve export`.")
    stored = shared.open_stored(output, storage_option)
    place = Location.parse(source or stored.manifest.input, shared.parse_storage_options(storage_option))
    with (
        shared.on_interrupt(f"{file} was not written."),
        whole_file(file, [stored.output, place], overwrite=overwrite) as sink,
    ):
        sink.write(render(stored, place).encode(errors="replace"))
    print(f"Wrote a report on {len(stored):,} instance(s) to {file}.")
