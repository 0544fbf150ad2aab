"""Reaching a cluster, and finding out what it can hold."""

from __future__ import annotations

import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from matchsieve.cluster.local import LocalCluster
from matchsieve.cluster.request import ClusterRequest
from matchsieve_workers.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


class Connection:
    """A local cluster starts at once, but nothing waits for it until the client is needed."""

    def __init__(self, request: ClusterRequest) -> None:
        self.request, self.is_local = request, request.is_local
        self._stack = ExitStack()
        self._lure: Any = None
        if self.is_local:
            self._local = LocalCluster(request.workers, request.memory_bytes())
            self._stack.callback(self._local.close)

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @cached_property
    def client(self) -> Client:
        from distributed import Client

        if self.request.client is not None:
            return _checked(self.request.client)
        self._stack.enter_context(_quiet_dask())
        address = self._local.address() if self.is_local else self._address()
        # A local cluster is known to be there, however busy the machine is.
        timeout = max(self.request.wait, 60) if self.is_local else self.request.wait
        try:
            client = Client(address, timeout=timeout, security=self._security(), set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            cause = " ".join(str(error.__cause__ or error).split())
            if address.startswith("tls://") and isinstance(error, TypeError):
                cause = "it needs certificates; pass --tls-ca-file, --tls-cert and --tls-key"
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {cause}.") from None
        self._stack.callback(_close, client)
        return client

    def workers(self) -> dict[str, dict[str, Any]]:
        """At least one."""
        from matchsieve.cluster.submitting import ask

        client, deadline = self.client, time.monotonic() + self.request.wait
        # Not `scheduler_info`, which lists only the first few workers.
        while not (found := ask(client, lambda: client.scheduler.identity())["workers"]):
            if self._lure is None:
                # An adaptive cluster starts workers only once it has a task, and keeps one for its result.
                self._lure = client.submit(int, pure=False)
                self._stack.callback(self._lure.release)
            if time.monotonic() > deadline:
                raise InputError(
                    f"The cluster at {self.client.scheduler.address} has no workers after "
                    f"{self.request.wait:g} s; start some, or wait longer with --wait."
                )
            time.sleep(0.1)
        return found

    def _address(self) -> str:
        import dask.config

        if (address := self.request.scheduler) is not None:
            return f"tls://{address}" if self.request.tls_cert and "://" not in address else address
        if self.request.scheduler_file is None and dask.config.get("scheduler-address", None):
            return dask.config.get("scheduler-address")
        # Dask itself would wait for ever for the file.
        path = self.request.scheduler_file or dask.config.get("scheduler-file")
        deadline = time.monotonic() + self.request.wait
        while time.monotonic() < deadline:
            with suppress(OSError, ValueError, KeyError, TypeError), open(path) as file:
                return json.load(file)["address"]
            time.sleep(0.1)
        raise InputError(f"The scheduler file {path} is missing or names no scheduler.")

    def _security(self) -> Any:
        from distributed import Security

        request = self.request
        if self.is_local or request.tls_ca_file is None or request.tls_cert is None:
            return Security(require_encryption=False) if self.is_local else None
        return Security(
            tls_ca_file=os.fspath(request.tls_ca_file),
            tls_client_cert=os.fspath(request.tls_cert),
            tls_client_key=request.tls_key and os.fspath(request.tls_key),
            require_encryption=True,
        )


def _checked(client: Any) -> Client:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(f"The client must be a distributed.Client, not {type(client).__name__}.")
    if client.asynchronous:
        raise InputError("run blocks, so it cannot use an asynchronous client from that client's own loop.")
    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}.")
    return client


def _close(client: Client) -> None:
    # A client whose scheduler is gone would wait for an answer.
    with suppress(Exception):
        client.close(timeout=2)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Our own client's troubles are reported in a sentence, so its tracebacks would only bury that."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
