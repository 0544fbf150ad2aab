"""`matchsieve solve`."""

import itertools
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from matchsieve.commands import options as shared
from matchsieve.commands.groups import takes
from matchsieve.commands.reading_options import reading_options
from matchsieve.commands.solving_options import Aim, aim_options
from matchsieve.importing.settings import Settings
from matchsieve.progress import notify, printable
from matchsieve.quick_imports import collector_paused

if TYPE_CHECKING:
    from matchsieve.outputs.answers import Account

_PAIRS_SHOWN = 200


@takes(aim=aim_options, settings=reading_options)
def solve(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE [FILE]", help="A matrix or an edge list; or, with --metric, two tables of points."
        ),
    ],
    aim: Aim,
    settings: Settings,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write a workbook (.xlsx) or a page (.html) to hand on, or the pairs as .csv, .parquet or "
            ".jsonl.",
        ),
    ] = None,
    file_format: shared.FileFormat = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file that --out names.")
    ] = False,
) -> None:
    """Solve a file here and now, with no cluster and no store, and give the pairs."""
    with collector_paused():
        from matchsieve.importing.files.inputs import files_read
        from matchsieve.job.at_once import solve_files
        from matchsieve.outputs.export import format_of
        from matchsieve.outputs.files import whole_file
        from matchsieve.outputs.sentences import outcomes

    chosen = file_format.value if file_format else format_of(out, allows_page=True) if out else None
    destination = (
        whole_file(out, files_read(files, settings), overwrite=overwrite)
        if out
        else nullcontext(sys.stdout.buffer)
    )
    with shared.on_interrupt("Nothing was written."), destination as sink:
        account = solve_files(files, settings, *aim)
        for line in outcomes(account.answers):
            notify(printable(line))
        if out and not any(answer.has_matching for answer in account.answers):
            shared.keep_if_present(out)
        if chosen is None and sys.stdout.isatty():
            _show(account)
        else:
            _write(account, sink, chosen or "csv", is_file=bool(out))
    if out:
        notify(f"Wrote {sum(len(answer.matching.rows) for answer in account.answers):,} pair(s) to {out}.")
    if account.warning:
        sys.stdout.flush()
        typer.secho(f"\nWARNING: {printable(account.warning)}", err=True, fg="yellow", bold=True)
    if not all(answer.has_matching for answer in account.answers):
        raise typer.Exit(1)


def _write(account: "Account", sink: BinaryIO, file_format: str, *, is_file: bool) -> None:
    from matchsieve.outputs.export import write_tables
    from matchsieve.outputs.pair_table import pairs_of

    if file_format == "html":
        from matchsieve.reporting.page import render_account

        sink.write(render_account(account).encode(errors="replace"))
    else:
        pairs = pairs_of(account.answers)
        write_tables(sink, file_format, pairs.schema, [pairs], account=account, is_file=is_file)


def _show(account: "Account") -> None:
    from matchsieve.outputs.sheets import Sheets

    def text(cell: Any) -> str:
        return f"{cell:.12g}" if isinstance(cell, float) else printable(str(cell))

    sheet = Sheets(account.answers, with_details=False).matches()
    lines = [sheet.headers, *itertools.islice(sheet.lines, _PAIRS_SHOWN)]
    if sheet.length:
        print(shared.as_table([[text(cell) for cell in line] for line in lines]))
    if sheet.length > _PAIRS_SHOWN:
        print(f"... and {sheet.length - _PAIRS_SHOWN:,} more; --out FILE writes them all.")
