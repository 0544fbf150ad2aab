"""The `matchsieve` command."""

import gc
import re
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from matchsieve.commands.compile_ import compile_kernels
from matchsieve.commands.demo import demo
from matchsieve.commands.export import export
from matchsieve.commands.generate import generate
from matchsieve.commands.help import Command, Group
from matchsieve.commands.import_ import import_files
from matchsieve.commands.inspect import inspect
from matchsieve.commands.report import report
from matchsieve.commands.run import run
from matchsieve.commands.solve import solve
from matchsieve.commands.status import status
from matchsieve.commands.verify import verify
from matchsieve_workers import __version__
from matchsieve_workers.errors import InputError, RunError

_AT_ONCE = "In one step"
_JOBS = "Many problems, or large ones"
_PREPARING = "Preparing"

_UNMAPPED = re.compile("failed to map segment|cannot allocate memory", re.IGNORECASE)
_OUT_OF_MEMORY = (
    "Ran out of memory. Free some, or use `matchsieve import` and `matchsieve run`, which read a large "
    "matrix in pieces."
)

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: matchsieve solve costs.xlsx --minimize --out plan.xlsx",
)


def _add(panel: str, command: Callable[..., None], example: str) -> None:
    name = example.partition(" ")[0]
    app.command(name, cls=Command, epilog=f"Example: matchsieve {example}", rich_help_panel=panel)(command)


_add(_AT_ONCE, solve, "solve ranks.csv --minimize --col-capacity 20 --out plan.xlsx")
_add(_AT_ONCE, demo, "demo")
_add(_JOBS, import_files, "import vans.csv depots.csv places.zarr --metric haversine")
_add(_JOBS, run, "run costs.zarr results.zarr --minimize")
_add(_JOBS, status, "status results.zarr")
_add(_JOBS, export, "export results.zarr pairs.csv")
_add(_JOBS, report, "report results.zarr report.html")
_add(_JOBS, verify, "verify results.zarr")
_add(_PREPARING, generate, "generate costs.zarr --family euclid --size 5000 --count 4")
_add(_PREPARING, inspect, "inspect costs.zarr --memory-limit 2GB")
_add(_PREPARING, compile_kernels, "compile")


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
    except (MemoryError, ImportError) as error:
        # Under a limit on memory, a library that is loaded late may be what does not fit.
        if isinstance(error, ImportError) and not _UNMAPPED.search(str(error)):
            raise
        print(f"Error: {_OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(1)
    finally:
        # Python would search every imported object for garbage, several times, on its way out.
        gc.freeze()
