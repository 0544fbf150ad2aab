"""Options that several commands share."""

import json
from typing import Annotated, Any

import typer

from matchsieve_workers.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for scripts.")]
StorageOption = Annotated[
    list[str] | None,
    typer.Option(
        "--storage-option",
        metavar="KEY=VALUE",
        help="An fsspec option for URLs, such as endpoint_url=... or anon=true. Repeat for more.",
    ),
]


def parse_storage_options(pairs: list[str] | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not key or not equals:
            # Not echoed: it may be a secret.
            raise InputError("--storage-option takes KEY=VALUE.")
        is_json = value in ("true", "false", "null") or value.startswith(("{", "["))
        try:
            options[key] = json.loads(value) if is_json else value
        except json.JSONDecodeError:
            raise InputError(f"The value of --storage-option {key} is not valid JSON.") from None
    return options
