"""`matchsieve export`."""

from typing import Annotated

import typer

from matchsieve.commands import options as shared

_MOST_INSTANCES_TOLD = 1000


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
    file_format: shared.FileFormat = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
    storage_option: shared.StorageOption = None,
) -> None:
    """Write the matched pairs, with their labels and weights, as a table."""
    from matchsieve.outputs import tables
    from matchsieve.outputs.export import format_of, write_tables
    from matchsieve.outputs.files import whole_file
    from matchsieve.outputs.stored_answers import account_of
    from matchsieve.progress import notify, progress_bar

    chosen = file_format.value if file_format else format_of(file)
    layout = tables.SUMMARY if summary else tables.PAIRS
    stored = shared.open_stored(output, storage_option)
    account = account_of(stored, _MOST_INSTANCES_TOLD) if chosen == "xlsx" and not summary else None
    with (
        shared.on_interrupt(f"{file} was not written."),
        whole_file(file, [stored.output], overwrite=overwrite) as sink,
        progress_bar("Exporting", len(stored)) as advance,
    ):
        tally = tables.Tally()
        write_tables(
            sink,
            chosen,
            layout.schema,
            tally.counting(tables.chunks(stored, layout), advance),
            title="summary" if summary else "pairs",
            account=account,
        )
    what = "a summary" if summary else f"{tally.rows:,} pair(s)"
    print(f"Wrote {what} of {tally.instances:,} instance(s) to {file}.")
    if missing := tally.without_matching:
        counts = ", ".join(f"{count:,} {status}" for status, count in missing.items())
        advice = "" if summary else " --summary lists them."
        notify(f"{sum(missing.values()):,} instance(s) had no pairs: {counts}.{advice}")
