"""What several commands share."""

import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matchsieve_workers.errors import InputError

if TYPE_CHECKING:
    from matchsieve.outputs.stored import StoredResults

CLUSTER, CAPACITIES = "Cluster", "Capacities"


class TableFormat(StrEnum):
    csv = "csv"
    parquet = "parquet"
    jsonl = "jsonl"
    xlsx = "xlsx"


def _cluster_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=CLUSTER)


Input = Annotated[str, typer.Argument(metavar="INPUT", help="A dataset in zarr: a path or URL.")]
Results = Annotated[str, typer.Argument(metavar="OUTPUT", help="The results of a run: a path or URL.")]
MovedInput = Annotated[
    str | None, typer.Option("--input", metavar="INPUT", help="Where the input is, if it has moved.")
]
Select = Annotated[str | None, typer.Option(metavar="GLOB", help="Only the instances whose name matches.")]
Workers = Annotated[int | None, _cluster_option("N", "Workers of the local cluster. By default, one a core.")]
MemoryLimit = Annotated[str | None, _cluster_option("SIZE", "Memory for each worker, such as 4GB.")]
Scheduler = Annotated[str | None, _cluster_option("ADDRESS", "Use the Dask scheduler at this address.")]
SchedulerFile = Annotated[str | None, _cluster_option("FILE", "Use the scheduler that this file names.")]
TlsCaFile = Annotated[str | None, _cluster_option("FILE", "The cluster's CA certificate, for tls://.")]
TlsCert = Annotated[str | None, _cluster_option("FILE", "This client's certificate.")]
TlsKey = Annotated[str | None, _cluster_option("FILE", "Its key, unless the certificate's file holds it.")]
Wait = Annotated[float, _cluster_option("SECONDS", "How long to wait for the scheduler and a first worker.")]
FileFormat = Annotated[
    TableFormat | None, typer.Option("--format", help="The format, whatever the file's suffix.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for scripts.")]
StorageOption = Annotated[
    list[str] | None,
    typer.Option(
        "--storage-option",
        metavar="KEY=VALUE",
        help="An fsspec option for URLs, such as endpoint_url=... or anon=true. Repeat for more.",
    ),
]


_WORDS = {"true": True, "false": False, "null": None, "none": None}
_TEXT_OPTION = re.compile("key|secret|token|pass|user|name|profile|project|account|credential|host|_id$")


def parse_storage_options(pairs: list[str] | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not key or not equals:
            # Not echoed: it may be a secret.
            raise InputError("--storage-option takes KEY=VALUE.")
        # `s3.anon=true` is for the one store.
        protocol, _, name = key.rpartition(".")
        (options.setdefault(protocol, {}) if protocol else options)[name] = _typed(name, value)
    return options


def _typed(name: str, text: str) -> Any:
    """A key, a password or a name stays text, even if it is all digits."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    is_number = re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text) and not _TEXT_OPTION.search(name)
    try:
        return json.loads(text) if is_number or text.startswith(("{", "[")) else text
    except json.JSONDecodeError:
        raise InputError(f"The value of --storage-option {name} is not valid JSON.") from None


def open_stored(output: str, storage_option: list[str] | None) -> "StoredResults":
    from matchsieve.outputs.stored import StoredResults
    from matchsieve_workers.stores.location import Location

    return StoredResults(Location.parse(output, parse_storage_options(storage_option)))


@contextmanager
def on_interrupt(advice: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", [advice]), file=sys.stderr)
        raise typer.Exit(130) from None


def keep_if_present(file: str) -> None:
    """For when no instance has a matching: an empty table must not take the place of a good one."""
    if os.path.exists(os.path.expanduser(file)):
        print(f"There is no matching to write, so {file} was kept as it was.", file=sys.stderr)
        raise typer.Exit(1)


def as_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
