"""The address of a store: a path or a URL, with the options that open it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote

import fsspec
from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, ZipStore

from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.stores.links import check_absent
from matchsieve_workers.stores.retrying import RetryingStore, retried
from matchsieve_workers.stores.storage_options import WEB, options_for

_SECRET_NAME = re.compile(r"key|secret|token|pass|credential|auth|sig|connection_string|cookie", re.I)
_SECRET_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_CACHES = re.compile(r"(simplecache|filecache|blockcache|cached)::(.*://.*)")

# A password may hold slashes, but a port is no password. Without one, only the web's user is a secret.
_URL_USER = re.compile(r"(?<=://)[^/\s@:]*:(?!\d+/)\S*?@(?![^/\s]*@)|(?:(?<=http://)|(?<=https://))[^/\s]*@")
# Outside the web, a question mark with no setting after it is part of a name.
_URL_QUERY = re.compile(r"(https?://[^\s?'\"]*|://[^\s?'\"]*(?=\?[^\s'\"=]*=))\?[^\s'\"]*")


class Unreachable(StorageError):
    """This process cannot use the store at all, so no instance is to blame."""


@dataclass(frozen=True, repr=False)
class Location:
    address: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def parse(cls, where: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Location:
        address = os.fspath(where)
        if not address:
            raise InputError("The path is empty.")
        if cache := _CACHES.fullmatch(address):
            raise InputError(
                f"{cache[1]}:: is not supported: a cache would hide changes to the store, and workers "
                f"would each keep their own. Give {_strip_urls(cache[2])} itself."
            )
        # Through fsspec, writes to a local file would not be atomic.
        if file := re.fullmatch(r"(?:file|local)://(?:localhost(?=/))?(.*)", address, re.S):
            address = _decoded(file[1])
        if "://" in address:
            return cls(address.rstrip("/"), dict(options or {}))
        # Workers have their own working directory.
        return cls(str(Path(address).expanduser().resolve()))

    def __str__(self) -> str:
        return _strip_urls(self.address)

    # Dask logs the arguments of a task that fails.
    __repr__ = __str__

    @property
    def is_local(self) -> bool:
        return "://" not in self.address

    @property
    def is_zip(self) -> bool:
        return self.is_local and self.address.lower().endswith(".zip") and os.path.isfile(self.address)

    @property
    def protocol(self) -> str:
        return "file" if self.is_local else self.address.partition("://")[0]

    @property
    def is_web(self) -> bool:
        return self.protocol in WEB

    def filesystem(self, *, asynchronous: bool = False) -> tuple[Any, str]:
        try:
            if self.is_web:
                from matchsieve_workers.stores.web import WebFiles

                root, _, query = self.address.partition("?")
                root = root.rstrip("/")
                return WebFiles(root, query, asynchronous=asynchronous, **self._fsspec_options()), root
            filesystem, path = fsspec.url_to_fs(self.address, **self._fsspec_options())
            if self.options and self._is_s3:
                # Only now does s3fs look at the options.
                filesystem.connect()
        except ImportError as error:
            hint = "install matchsieve with its s3 extra" if "s3" in str(error).lower() else error
            raise InputError(f"Cannot open {self}: {hint}.") from None
        except Exception as error:  # Each file system has exceptions of its own.
            raise InputError(f"Cannot open {self}: {self.scrub(error)}.") from None
        return filesystem, path

    def store(self, *, writable: bool = False) -> Store:
        if self.is_zip:
            return sync(ZipStore.open(self.address, mode="r"))
        if self.is_local:
            return RetryingStore(LocalStore(self.address, read_only=not writable))
        return RetryingStore(self._remote_store(writable), self.scrub)

    def check_mounted(self) -> None:
        """Where a shared folder is not mounted, every chunk would read as absent."""
        if not self.is_local or self.is_zip:
            return
        try:
            with os.scandir(self.address) as entries:
                if next(entries, None) is None:
                    raise FileNotFoundError("the folder is empty")
        except OSError as error:
            raise self.unreachable(error.strerror or error) from None

    def answers(self) -> bool:
        """Whether the storage can be read at all, at one try."""
        try:
            self.check_mounted()
            if not self.is_local:
                sync(self._remote_store(False).get("zarr.json", default_buffer_prototype()))
        except Exception:
            return False
        return True

    def unreachable(self, cause: object) -> Unreachable:
        return Unreachable(f"Cannot read {self}: {self.scrub(cause)}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Raises `Unreachable` if what was read cannot be trusted, or failed because all reads do."""
        try:
            self._check_opens()
            yield
            self.check_mounted()
        except StorageError as error:
            if isinstance(error, Unreachable) or self.answers():
                raise
            raise self.unreachable(error) from None

    def scrub(self, text: object) -> str:
        """The text without any credential that opens this location."""
        clean = _strip_urls(str(text))
        query = self.address.partition("?")[2]
        as_typed = dict(pair.partition("=")[::2] for pair in query.split("&"))
        secrets = [*_secrets([self.options, as_typed, dict(parse_qsl(query))])]
        secrets += [os.environ.get(name, "") for name in _SECRET_VARIABLES]
        for user in _URL_USER.findall(self.address):
            # Libraries quote it in pieces, taking a slash for the start of the path.
            pieces = [user[:-1], *user[:-1].split(":", 1), *re.split("[:/@]", user)]
            secrets += [*pieces, *map(unquote, pieces)]
        for secret in sorted(secrets, key=len, reverse=True):
            # Blanking a very short one would garble every word that holds it.
            if len(secret) > 3:
                clean = clean.replace(secret, "***")
        return clean

    def _check_opens(self) -> None:
        """A worker may lack a library, or a profile, that the submitter has."""
        self.check_mounted()
        try:
            self.filesystem()
        except InputError as error:
            raise Unreachable(str(error)) from None

    @property
    def _is_s3(self) -> bool:
        return self.address.startswith(("s3://", "s3a://"))

    def _remote_store(self, writable: bool) -> Store:
        filesystem, root = self.filesystem(asynchronous=True)
        if self.is_web:
            return FsspecStore(filesystem, read_only=not writable, path=root)
        return FsspecStore.from_url(self.address, self._fsspec_options(), read_only=not writable)

    def _fsspec_options(self) -> dict[str, Any]:
        # A cached listing would hide what other processes have written since.
        options: dict[str, Any] = {} if self.is_local else {"use_listings_cache": False}
        options.update(options_for(self.protocol, self.options))
        if self._is_s3:
            configured = {**fsspec.config.conf.get("s3", {}), **options}
            # Its retries inside each of ours would take minutes to show that a server is gone.
            options["config_kwargs"] = {
                "retries": {"total_max_attempts": 1},
                **configured.get("config_kwargs", {}),
            }
            # Chunks are read side by side already. To split one, s3fs would first ask for its size.
            options["max_concurrency"] = configured.get("max_concurrency", 1)
        return options


def local_root(store: Store) -> Path | None:
    inner = store._store if isinstance(store, RetryingStore) else store
    return inner.root if type(inner) is LocalStore else None


@retried
def read_object(store: Store, key: str) -> bytes | None:
    if root := local_root(store):
        # A tenth of the time of a trip through zarr's event loop, which counts with many small arrays.
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return (root / key).read_bytes()
        check_absent(root / key)
        return None
    content = sync(store.get(key, default_buffer_prototype()))
    return None if content is None else content.to_bytes()


def write_object(store: Store, key: str, content: bytes) -> None:
    sync(store.set(key, default_buffer_prototype().buffer.from_bytes(content)))


def _decoded(path: str) -> str:
    """As a URL, unless the name as it stands is the one that exists."""
    escaped = re.match(r"(.*%[0-9A-Fa-f]{2}[^/]*)", path, re.S)
    return path if escaped and os.path.lexists(escaped[1]) else unquote(path)


def _strip_urls(text: str) -> str:
    return _URL_QUERY.sub(r"\1", _URL_USER.sub("", text))


def _secrets(value: Any, is_secret: bool = False) -> Iterator[str]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _secrets(inner, is_secret or bool(_SECRET_NAME.search(str(name))))
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _secrets(inner, is_secret)
    elif is_secret and isinstance(value, str):
        yield value
