"""The `matchsieve` command."""

import sys

import typer

from matchsieve.commands.import_ import import_files
from matchsieve_workers.errors import InputError, RunError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command("import")(import_files)


@app.callback()
def _root() -> None:
    """Solve assignment problems in bulk."""


def main() -> None:
    try:
        app()
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
