"""Storage errors: those that may pass are retried with back-off, and all end up as `StorageError`."""

import asyncio
import errno
import re
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import tenacity
from zarr.storage import LocalStore, WrapperStore

from matchsieve_workers.errors import StorageError

Function = TypeVar("Function", bound=Callable[..., Any])

_ATTEMPTS = 6
_STALL_SECONDS = 30.0
_SLOWEST_BYTES_PER_SECOND = 20_000
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENAMETOOLONG)
_NETWORK_LIBRARIES = ("aiobotocore", "aiohttp", "botocore", "fsspec", "gcsfs", "azure")


def _is_from_storage(error: BaseException) -> bool:
    return isinstance(error, OSError) or type(error).__module__.startswith(_NETWORK_LIBRARIES)


def _may_pass(error: BaseException | None) -> bool:
    lasting = (FileNotFoundError, PermissionError, NotADirectoryError, IsADirectoryError, StorageError)
    is_lasting = isinstance(error, lasting) or getattr(error, "errno", None) in _LASTING
    return not is_lasting and not re.search("Credentials|Validation|ProfileNotFound", type(error).__name__)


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
    async def get(self, *args: Any, **kwargs: Any) -> Any:
        return await self._store.get(*args, **kwargs)

    @retried
    async def set(self, key: str, value: Any) -> None:
        async with self._deadline(len(value)):
            await self._store.set(key, value)

    @retried
    async def delete(self, key: str) -> None:
        async with self._deadline(0):
            await self._store.delete(key)

    def _deadline(self, size: int) -> asyncio.Timeout:
        """HTTP clients time the answer but not the sending, so an upload on a dead link would never end."""
        is_local = isinstance(self._store, LocalStore)
        return asyncio.timeout(None if is_local else _STALL_SECONDS + size / _SLOWEST_BYTES_PER_SECOND)
