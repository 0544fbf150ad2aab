"""`matchsieve export`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, BinaryIO, NamedTuple

import typer

from matchsieve.commands import options as shared
from matchsieve.progress import notify, progress_bar
from matchsieve_workers.errors import InputError

if TYPE_CHECKING:
    from matchsieve.outputs.stored import StoredResults
    from matchsieve.outputs.tables import TableLayout

_MOST_INSTANCES_FOR_PEOPLE = 1000


class _Written(NamedTuple):
    what: str
    instances: int
    missing: Mapping[str, int]
    """How many instances have no matching, by status."""


def export(
    output: shared.Results,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The file to write: .csv, .xlsx, .parquet or .jsonl (JSON Lines)."
        ),
    ],
    summary: Annotated[
        bool, typer.Option("--summary", help="One row for each instance, instead of one for each pair.")
    ] = False,
    unmatched: Annotated[
        bool, typer.Option("--unmatched", help="List the rows and columns that are in no pair.")
    ] = False,
    matrix: Annotated[
        bool, typer.Option("--matrix", help="The table of distances between every two sets.")
    ] = False,
    file_format: shared.FileFormat = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
    storage_option: shared.StorageOption = None,
) -> None:
    """Write the matched pairs, with their labels and weights, as a table."""
    from matchsieve.outputs import tables
    from matchsieve.outputs.files import format_of, whole_file

    if summary + unmatched + matrix > 1:
        raise InputError("Choose one of --summary, --unmatched and --matrix: each is a table of its own.")
    chosen = file_format.value if file_format else format_of(file)
    stored = shared.open_stored(output, storage_option)
    if not (summary or matrix):
        stored.require_pairs()
    layout = tables.SUMMARY if summary else tables.UNMATCHED if unmatched else tables.PAIRS
    with (
        shared.on_interrupt(f"{file} was not written."),
        whole_file(file, [stored.output, stored.manifest.input], overwrite=overwrite) as sink,
    ):
        written = _write_matrix(stored, sink, chosen) if matrix else _write(stored, layout, sink, chosen)
        if lacking := sum(written.missing.values()):
            counts = ", ".join(f"{count:,} {status}" for status, count in written.missing.items())
            what = "pair(s) of sets have an empty entry" if matrix else "instance(s) had no pairs"
            notify(f"{lacking:,} {what}: {counts}.{'' if summary else ' --summary lists them.'}")
            if lacking == written.instances and not summary:
                shared.keep_if_present(file)
    print(f"Wrote {written.what} to {file}.")


def _write(stored: "StoredResults", layout: "TableLayout", sink: BinaryIO, file_format: str) -> _Written:
    from matchsieve.outputs import tables
    from matchsieve.outputs.export import write_tables
    from matchsieve.outputs.stored_answers import account_of

    is_for_people = file_format == "xlsx" and layout is tables.PAIRS
    account = account_of(stored, _MOST_INSTANCES_FOR_PEOPLE) if is_for_people else None
    tally = tables.Tally()
    with progress_bar("Exporting", len(stored)) as advance:
        chunks = tally.counting(tables.chunks(stored, layout), advance)
        write_tables(
            sink, file_format, layout.schema_for(stored), chunks, title=layout.title, account=account
        )
    what = {
        "pairs": f"{tally.rows:,} pair(s)",
        "unmatched": f"{tally.rows:,} unmatched row(s) and column(s)",
        "summary": "a summary",
    }[layout.title]
    return _Written(f"{what} of {tally.instances:,} instance(s)", tally.instances, tally.without_matching)


def _write_matrix(stored: "StoredResults", sink: BinaryIO, file_format: str) -> _Written:
    from matchsieve.outputs.export import write_tables
    from matchsieve.outputs.matrix import DistanceTable

    matrix = DistanceTable.of(stored)
    write_tables(sink, file_format, matrix.schema, matrix.tables(), title="matrix")
    size = len(matrix.names)
    return _Written(f"a table of {size:,} x {size:,} sets", matrix.pairs, matrix.missing)
