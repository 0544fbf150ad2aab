"""Which cluster the user asked for."""

import os
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from matchsieve_workers.errors import InputError

_SMALLEST_WORKER = 500 * 10**6


@dataclass(frozen=True)
class ClusterRequest:
    client: Any = None
    scheduler: str | None = None
    scheduler_file: str | os.PathLike[str] | None = None
    workers: int | None = None
    memory_limit: str | int | None = None
    tls_ca_file: str | os.PathLike[str] | None = None
    tls_cert: str | os.PathLike[str] | None = None
    tls_key: str | os.PathLike[str] | None = None
    wait: float = 10.0

    def __post_init__(self) -> None:
        named = [way for way in (self.client, self.scheduler, self.scheduler_file) if way is not None]
        if len(named) > 1:
            raise InputError("Give only one of a client, --scheduler and --scheduler-file.")
        if self.workers is not None and (not isinstance(self.workers, Integral) or self.workers < 1):
            raise InputError(f"--workers must be a whole number of at least 1, not {self.workers!r}.")
        if named and self.workers is not None:
            raise InputError("--workers sizes a local cluster; an existing one has its own workers.")
        if not self.wait > 0:
            raise InputError(f"--wait must be above 0 seconds, not {self.wait!r}.")
        if bool(self.tls_ca_file) != bool(self.tls_cert) or (self.tls_key and not self.tls_cert):
            raise InputError("TLS needs both --tls-ca-file and --tls-cert.")
        for file in filter(None, (self.tls_ca_file, self.tls_cert, self.tls_key)):
            if not os.path.isfile(file):
                raise InputError(f"The TLS file {file} does not exist.")
        if self.tls_cert and self.is_local:
            raise InputError("The TLS options are for an existing cluster; name it with --scheduler.")
        self.memory_bytes()

    @property
    def is_local(self) -> bool:
        """Dask's own configuration counts too, unless --workers asks for a local cluster."""
        import dask.config

        configured = any(dask.config.get(key, None) for key in ("scheduler-address", "scheduler-file"))
        named = any(way is not None for way in (self.client, self.scheduler, self.scheduler_file))
        return not named and (self.workers is not None or not configured)

    def memory_bytes(self) -> int | None:
        if self.memory_limit is None:
            return None
        from dask.utils import parse_bytes

        try:
            size = parse_bytes(self.memory_limit)
        except (ValueError, TypeError, AttributeError, OverflowError):
            size = 0
        if size <= 0:
            raise InputError(f"--memory-limit must be a size such as 4GB, not {self.memory_limit!r}.")
        return size

    def local_size(self) -> tuple[int, int]:
        """Workers, and bytes for each: by default a worker to a core, sharing the machine's memory."""
        from dask.system import CPU_COUNT
        from distributed.system import MEMORY_LIMIT

        memory = self.memory_bytes()
        workers = self.workers or max(1, min(CPU_COUNT, MEMORY_LIMIT // (memory or _SMALLEST_WORKER)))
        return int(workers), min(memory or MEMORY_LIMIT // workers, MEMORY_LIMIT)
