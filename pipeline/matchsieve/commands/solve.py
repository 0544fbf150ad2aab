"""`matchsieve solve`."""

import functools
import itertools
import sys
from contextlib import nullcontext
from dataclasses import replace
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
    from matchsieve.importing.offers import Offer, Unclear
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
        from matchsieve.outputs.files import format_of, whole_file
        from matchsieve.outputs.sentences import outcomes

    chosen = file_format.value if file_format else format_of(out, allows_page=True) if out else None
    writing = [*(["--out", out] if out else []), *(["--format", file_format] if file_format else [])]
    writing += ["--overwrite"] * overwrite
    destination = (
        whole_file(out, files_read(files, settings), overwrite=overwrite)
        if out
        else nullcontext(sys.stdout.buffer)
    )
    with shared.on_interrupt("Nothing was written."), destination as sink:
        account = _solved(files, settings, aim, writing, with_details=chosen == "xlsx")
        for line in outcomes(account.answers):
            notify(printable(line))
        if out and not any(answer.has_matching for answer in account.answers):
            shared.keep_if_present(out)
            if all(answer.matching.status == "failed" for answer in account.answers):
                notify(f"{out} was not written.")
                raise typer.Exit(1)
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


def _solved(
    files: list[str], settings: Settings, aim: Aim, writing: list[str], *, with_details: bool
) -> "Account":
    """If the files have several readings, it offers them, and at a terminal lets the user pick."""
    with collector_paused():
        from matchsieve.importing.offers import Unclear, offering
        from matchsieve.job.at_once import remedy, solve_files, solving_arguments

    command = ["solve", *files, *solving_arguments(*aim), *writing]
    try:
        with offering(files, settings, command, functools.partial(remedy, *aim)):
            return solve_files(files, settings, *aim, with_details=with_details)
    except Unclear as unclear:
        if not (unclear.offers and sys.stdin.isatty() and sys.stderr.isatty()):
            raise
        offer = _picked(unclear)
    options = replace(aim.options, partial=aim.options.partial or "--partial" in offer.further)
    return solve_files(files, offer.settings, options, aim.has_direction, with_details=with_details)


def _picked(unclear: "Unclear") -> "Offer":
    notify(unclear.preamble)
    numbered = {str(number): offer for number, offer in enumerate(unclear.offers, 1)}
    for number, offer in numbered.items():
        notify(f"\n# {number}. {printable(offer.meaning)}\n{offer.command}")
    while True:
        print(
            f"\nWhich do you mean? Type {' or '.join(numbered)}, or Enter to stop: ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        reply = sys.stdin.readline().strip()
        if reply in numbered:
            notify(numbered[reply].command)
            return numbered[reply]
        if reply.lower() in ("", "0", "q"):
            raise typer.Exit(2)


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
