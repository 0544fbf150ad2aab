"""Storage errors: those that may pass are retried with back-off, and all end up as `StorageError`."""

import asyncio
import errno
import re
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import tenacity
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from matchsieve_workers.errors import StorageError
from matchsieve_workers.stores.links import check_absent

Function = TypeVar("Function", bound=Callable[..., Any])

_ATTEMPTS = 6
_STALL_SECONDS = 30.0
_SLOWEST_BYTES_PER_SECOND = 20_000
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENAMETOOLONG)
_PASSING_STATUSES = (408, 409, 425, 429)
_PASSING_CODES = ("BadDigest", "IncompleteBody", "RequestTimeout", "SlowDown", "Throttling")
_NETWORK_LIBRARIES = ("aiobotocore", "aiohttp", "botocore", "fsspec", "gcsfs", "azure")


def _is_from_storage(error: BaseException) -> bool:
    return isinstance(error, OSError) or type(error).__module__.startswith(_NETWORK_LIBRARIES)


def _may_pass(error: BaseException | None) -> bool:
    lasting = (FileNotFoundError, PermissionError, NotADirectoryError, IsADirectoryError, StorageError)
    is_lasting = isinstance(error, lasting) or getattr(error, "errno", None) in _LASTING
    if is_lasting or re.search("Credentials|Validation|ProfileNotFound", type(error).__name__):
        return False
    status, code = _answer_in(error)
    return status in _PASSING_STATUSES or code in _PASSING_CODES or not (300 <= status < 500 or status == 501)


def _answer_in(error: BaseException | None) -> tuple[int, str]:
    """The HTTP status, or 0, and S3's code. s3fs keeps the server's answer as the cause of its own error."""
    while error is not None:
        if isinstance(status := getattr(error, "status", None), int):
            return status, ""
        if isinstance(response := getattr(error, "response", None), dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            return status, response.get("Error", {}).get("Code", "")
        error = error.__cause__
    return 0, ""


def _should_stop(state: tenacity.RetryCallState) -> bool:
    assert state.outcome is not None
    return state.attempt_number >= _ATTEMPTS or not _may_pass(state.outcome.exception())


def _give_up(state: tenacity.RetryCallState) -> NoReturn:
    assert state.outcome is not None
    error = state.outcome.exception()
    if isinstance(error, StorageError):
        raise error
    # A store or a location, as the first argument, knows the credentials that the message may hold.
    scrub = getattr(state.args[0], "scrub", str) if state.args else str
    raise StorageError(scrub(error) or type(error).__name__) from None


def retried(function: Function) -> Function:
    retry: Any = tenacity.retry(
        retry=tenacity.retry_if_exception(_is_from_storage),
        stop=_should_stop,
        wait=tenacity.wait_exponential(multiplier=0.2, max=4) + tenacity.wait_random(0, 0.2),
        retry_error_callback=_give_up,
    )
    return retry(function)


class RetryingStore(WrapperStore):
    """Below the codecs, so that a corrupt chunk is never taken for a passing fault."""

    def __init__(self, store: Any, scrub: Callable[[object], str] = str) -> None:
        super().__init__(store)
        self.scrub = scrub

    @retried
    async def exists(self, key: str) -> bool:
        return await self._store.exists(key)

    @retried
    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        content = await self._store.get(key, *args, **kwargs)
        if content is None and isinstance(self._store, LocalStore):
            check_absent(self._store.root / key)
        return content

    @retried
    async def set(self, key: str, value: Any) -> None:
        async with self._deadline(len(value)):
            await self._store.set(key, value)

    @retried
    async def delete(self, key: str) -> None:
        """zarr deletes each chunk that it leaves out, and by a call that takes the name for a pattern."""
        store = self._store
        if not isinstance(store, FsspecStore):
            return await store.delete(key)
        async with self._deadline(0):
            try:
                await store.fs._rm_file(f"{store.path}/{key}")
            except (FileNotFoundError, PermissionError):
                if await store.exists(key):
                    raise

    async def delete_dir(self, prefix: str) -> None:
        raise NotImplementedError("Folders are removed by `Folder.remove` alone.")

    def _deadline(self, size: int) -> asyncio.Timeout:
        """HTTP clients time the answer but not the sending, so an upload on a dead link would never end."""
        is_local = isinstance(self._store, LocalStore)
        return asyncio.timeout(None if is_local else _STALL_SECONDS + size / _SLOWEST_BYTES_PER_SECOND)
