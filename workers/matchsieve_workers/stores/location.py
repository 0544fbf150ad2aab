"""The address of a store: a path or a URL, with the options that open it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import fsspec
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore, ZipStore

from matchsieve_workers.errors import InputError

_SECRET_NAME = re.compile(r"key|secret|token|pass|credential|auth|sig|connection_string|cookie", re.I)
_SECRET_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_URL_USER = re.compile(r"(?<=://)[^/\s]*:[^/\s]*@")
_URL_QUERY = re.compile(r"(://[^\s?'\"]*)\?[^\s'\"]*")


@dataclass(frozen=True, repr=False)
class Location:
    address: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def parse(cls, where: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Location:
        address = os.fspath(where)
        if not address:
            raise InputError("The path is empty.")
        # Through fsspec, writes to a local file would not be atomic.
        address = re.sub(r"^(file|local)://", "", address)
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

    def filesystem(self) -> tuple[fsspec.AbstractFileSystem, str]:
        try:
            filesystem, path = fsspec.url_to_fs(self.address, **self._uncached_options())
        except ImportError as error:
            hint = "install matchsieve with its s3 extra" if "s3" in str(error).lower() else error
            raise InputError(f"Cannot open {self}: {hint}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"Cannot open {self}: {self.scrub(error)}.") from None
        return filesystem, path

    def store(self, *, writable: bool = False) -> Store:
        if self.is_zip:
            return ZipStore(self.address, mode="r")
        if self.is_local:
            return LocalStore(self.address, read_only=not writable)
        return FsspecStore.from_url(self.address, self._uncached_options(), read_only=not writable)

    def is_vacant(self) -> bool:
        """Whether nothing, or only an empty folder, is here."""
        filesystem, path = self.filesystem()
        return not filesystem.exists(path) or (filesystem.isdir(path) and not filesystem.ls(path))

    def overlaps(self, other: Location) -> bool:
        ours, theirs = (f"{location}/".replace(os.sep, "/") for location in (self, other))
        return ours.startswith(theirs) or theirs.startswith(ours)

    def scrub(self, text: object) -> str:
        """The text without any credential that opens this location."""
        clean = _strip_urls(str(text))
        url = urlsplit(self.address)
        secrets = [*_secrets(self.options), *_secrets(dict(parse_qsl(url.query)))]
        secrets += [os.environ.get(name, "") for name in _SECRET_VARIABLES] + [unquote(url.password or "")]
        for secret in sorted(secrets, key=len, reverse=True):
            # Blanking a very short one would garble every word that holds it.
            if len(secret) > 3:
                clean = clean.replace(secret, "***")
        return clean

    def _uncached_options(self) -> dict[str, Any]:
        # A cached listing would hide what other processes have written since.
        return {} if self.is_local else {"use_listings_cache": False, **self.options}


def _strip_urls(text: str) -> str:
    return _URL_QUERY.sub(r"\1", _URL_USER.sub("", text))


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif isinstance(value, str) and _SECRET_NAME.search(name):
            yield value
