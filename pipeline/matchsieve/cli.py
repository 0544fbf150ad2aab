"""The `matchsieve` command."""

import gc
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from matchsieve.commands.compile_ import compile_kernels
from matchsieve.commands.demo import demo
from matchsieve.commands.export import export
from matchsieve.commands.generate import generate
from matchsieve.commands.import_ import import_files
from matchsieve.commands.inspect import inspect
from matchsieve.commands.report import report
from matchsieve.commands.run import run
from matchsieve.commands.solve import solve
from matchsieve.commands.status import status
from matchsieve.commands.verify import verify
from matchsieve_workers import __version__
from matchsieve_workers.errors import InputError, RunError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_EXAMPLES: dict[Callable[..., None], str] = {
    solve: "solve costs.xlsx --minimize --out pairs.xlsx",
    demo: "demo",
    import_files: "import vans.csv depots.csv places.zarr --metric haversine",
    generate: "generate costs.zarr --family euclid --size 5000 --count 4",
    inspect: "inspect costs.zarr --memory-limit 2GB",
    run: "run costs.zarr results.zarr --minimize",
    status: "status results.zarr",
    verify: "verify results.zarr",
    export: "export results.zarr pairs.csv",
    report: "report results.zarr report.html",
    compile_kernels: "compile",
}

for command, example in _EXAMPLES.items():
    app.command(example.partition(" ")[0], epilog=f"Example: matchsieve {example}")(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"matchsieve {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Solve assignment problems in bulk, with proof of optimality."""


def main() -> None:
    # Batch systems stop a job with SIGTERM, and start it with Ctrl-C ignored.
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, signal.default_int_handler)
    try:
        app()
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", *getattr(error, "__notes__", ()), file=sys.stderr)
        sys.exit(1 if isinstance(error, RunError) else 2)
    finally:
        # Python would search every imported object for garbage, several times, on its way out.
        gc.freeze()
