"""Checks of an existing cluster before any work starts."""

import asyncio
import pkgutil
import uuid
from contextlib import suppress
from typing import Any

from distributed import Client
from zarr.core.sync import sync

from matchsieve.cluster.submitting import ask
from matchsieve_workers import __version__
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.folder import PROBE_PREFIX
from matchsieve_workers.stores.links import BrokenLink
from matchsieve_workers.stores.location import Location, read_object, write_object
from matchsieve_workers.stores.metadata import NODE_KEYS, join

_VERSION = "matchsieve_workers:__version__"


def check_versions(client: Client) -> None:
    """With a function of the standard library, which runs even where matchsieve is missing."""
    found = _on_workers(client, pkgutil.resolve_name, _VERSION)
    try:
        found["scheduler"] = ask(client, lambda: client.run_on_scheduler(pkgutil.resolve_name, _VERSION))
    except (ImportError, AttributeError) as error:
        found["scheduler"] = error
    for address, version in found.items():
        if version != __version__:
            who = "The scheduler" if address == "scheduler" else f"The worker {address}"
            has = (
                f"has matchsieve {version}"
                if isinstance(version, str)
                else f"cannot import matchsieve ({version})"
            )
            raise InputError(f"{who} {has}; install matchsieve {__version__} there, as here.")


def machine_memory(client: Client) -> dict[str, int]:
    """Of each worker's machine, or its container."""
    return _on_workers(client, pkgutil.resolve_name, "distributed.system:MEMORY_LIMIT")


def check_storage(client: Client, source: Location, path: str, output: Location, *, writing: bool) -> None:
    """Workers must see the array at `path`, and the very output that we do, not just its name."""
    probe = PROBE_PREFIX + uuid.uuid4().hex if writing else "zarr.json"
    store = output.store(writable=writing)
    if writing:
        write_object(store, probe, b"{}")
    try:
        found = _on_workers(client, _reach, source, path, output, probe)
    finally:
        if writing:
            with suppress(OSError):
                sync(store.delete(probe))
    for address, trouble in found.items():
        if trouble is not None:
            raise InputError(f"The worker {address} {trouble}.")


def _on_workers(client: Client, *call: Any) -> dict[str, Any]:
    """Workers that leave meanwhile are no fault."""
    found = ask(client, lambda: client.run(*call, on_error="return"), timeout=600)
    return {address: value for address, value in found.items() if not isinstance(value, OSError)}


async def _reach(source: Location, path: str, output: Location, probe: str) -> str | None:
    return await asyncio.to_thread(_trouble, source, path, output, probe)


def _trouble(source: Location, path: str, output: Location, probe: str) -> str | None:
    for role, location, keys in (
        ("input", source, [join(path, key) for key in NODE_KEYS]),
        ("output", output, [probe]),
    ):
        writing = keys[0].startswith(PROBE_PREFIX)
        try:
            store = location.store(writable=writing)
            if all(read_object(store, key) is None for key in keys):
                return (
                    f"cannot see the {role} {location}; put it on a shared file system or in object storage"
                )
            if writing:
                write_object(store, probe, b"{}")
        except BrokenLink:
            continue
        except Exception as error:
            return f"cannot use the {role} {location}: {location.scrub(error).rstrip('.')}"
    return None
