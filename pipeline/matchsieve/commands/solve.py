"""`matchsieve solve`."""

import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from matchsieve.commands import options as shared
from matchsieve.commands.groups import takes
from matchsieve.commands.reading_options import reading_options
from matchsieve.commands.solving_options import Aim, aim_options
from matchsieve.importing.settings import Settings
from matchsieve.quick_imports import collector_paused

if TYPE_CHECKING:
    import pyarrow as pa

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
        typer.Option(metavar="FILE", help="Write the pairs here: .csv, .xlsx, .parquet or .jsonl."),
    ] = None,
    file_format: shared.FileFormat = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file that --out names.")
    ] = False,
) -> None:
    """Solve a file here and now, with no cluster and no store, and give the pairs."""
    with collector_paused():
        from matchsieve.job.at_once import solve_files
        from matchsieve.outputs import export, pair_table

    chosen = file_format.value if file_format else export.format_of(out) if out else None
    with shared.on_interrupt("Nothing was written."), ExitStack() as stack:
        sink = (
            stack.enter_context(export.whole_file(out, None, overwrite=overwrite, inputs=files))
            if out
            else None
        )
        answers = solve_files(files, settings, *aim)
        pairs = pair_table.pairs_of(answers)
        if sink is None and chosen is None and sys.stdout.isatty():
            _show(pairs, len(answers) > 1)
        else:
            export.write_tables(
                sink or sys.stdout.buffer, chosen or "csv", pairs.schema, [pairs], is_file=bool(sink)
            )
    if out:
        print(f"Wrote {len(pairs):,} pair(s) to {out}.", file=sys.stderr)
    if any(answer.matching.status in ("infeasible", "failed") for answer in answers):
        raise typer.Exit(1)


def _show(pairs: "pa.Table", has_several: bool) -> None:
    def cell(text: object) -> str:
        # A label must not steer the terminal.
        return "".join(letter if letter.isprintable() else " " for letter in str(text))

    lines = [["instance"] * has_several + ["row", "column", "weight"]]
    for pair in pairs.slice(0, _PAIRS_SHOWN).to_pylist():
        ends = (
            pair[side] if pair[f"{side}_label"] is None else pair[f"{side}_label"]
            for side in ("row", "column")
        )
        lines.append([*map(cell, [pair["instance"]] * has_several + [*ends]), f"{pair['weight']:.12g}"])
    if len(pairs):
        print(shared.as_table(lines))
    if len(pairs) > _PAIRS_SHOWN:
        print(f"... and {len(pairs) - _PAIRS_SHOWN:,} more; --out FILE writes them all.")
