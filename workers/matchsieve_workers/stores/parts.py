"""A part of the result store: a zarr group of like-sized instances, with one chunk to each batch."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import zarr
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import MemoryStore

from matchsieve_workers.errors import StorageError
from matchsieve_workers.matching import PENDING, STATUSES
from matchsieve_workers.stores.encoding import COMPRESSORS, encoded
from matchsieve_workers.stores.location import Location, read_object
from matchsieve_workers.stores.metadata import open_array
from matchsieve_workers.stores.records import (
    CAPACITY_COLUMNS,
    COLUMNS,
    DAMAGED,
    LABEL_COLUMNS,
    MASS_COLUMNS,
    OBJECTIVE_COLUMN,
    PAIR_COLUMNS,
    Field,
    Records,
    has_answer,
)

INDEX_COLUMNS = {
    "name": Field(str, ""),
    "label": Field(str, ""),
    "member": Field("<i8", -1),
    "n_rows": Field("<i8", 0),
    "n_cols": Field("<i8", 0),
    "input_stamp": Field("<u8", 0),
    "retired": Field("u1", 0),
}
"""Written by the submitter when it adds the part."""

SET_COLUMNS = {"set_name": Field(str, ""), "set_size": Field("<i8", 0), "input_stamp": Field("<u8", 0)}
"""Where the instances are every pair of some sets, these and `retired` stand in for that list."""

FORMAT_OF_NEED = {
    **dict.fromkeys(("capacities", "packed", "pairs"), 2),
    **dict.fromkeys(("masses", "unmatched", "totals_only", "every_pair"), 3),
}
"""Results are written in the lowest format that serves, which older releases may open."""

_INDEX_CHUNK = 2**18
_as_buffer = default_buffer_prototype().buffer.from_bytes


@dataclass(frozen=True)
class Part:
    name: str
    count: int
    batch_size: int
    rows: int
    cols: int
    labelled: bool
    pairs: int = 0
    """The most that an instance can have, where nodes take several partners. Otherwise 0."""
    packed: bool = False
    """Whether the index has the column `path`, for members of packs."""
    masses: bool = False
    unmatched: bool = False
    totals_only: bool = False
    sets: int = 0
    """Where the instances are every pair of so many sets, which are at `path`. `band` is `PairOrder`'s."""
    band: int = 0
    path: str = ""

    @property
    def every_pair(self) -> bool:
        return bool(self.sets)

    @property
    def needs(self) -> list[str]:
        return [name for name in FORMAT_OF_NEED if getattr(self, name, False)]

    @property
    def index_columns(self) -> Mapping[str, Field]:
        if self.every_pair:
            return SET_COLUMNS | {"retired": INDEX_COLUMNS["retired"]}
        return INDEX_COLUMNS | ({"path": Field(str, "")} if self.packed else {})

    @property
    def lengths(self) -> Mapping[str, int]:
        return {"row": self.rows, "col": self.cols, "pair": self.pairs}

    @property
    def with_pairs(self) -> Part:
        """As it would be if more than totals were stored."""
        return replace(self, totals_only=False, labelled=False)

    @property
    def batches(self) -> range:
        return range(-(-self.count // self.batch_size))

    def span(self, batch: int) -> slice:
        return slice(batch * self.batch_size, min((batch + 1) * self.batch_size, self.count))

    @property
    def columns(self) -> Mapping[str, Field]:
        columns = COLUMNS | (LABEL_COLUMNS if self.labelled else {})
        if self.pairs:
            columns |= PAIR_COLUMNS | (MASS_COLUMNS if self.masses else CAPACITY_COLUMNS)
            del columns["col_of_row"]
        if any(FORMAT_OF_NEED[need] > 2 for need in self.needs):
            columns |= OBJECTIVE_COLUMN
        return {name: column for name, column in columns.items() if not (self.totals_only and column.axis)}

    def blank(self, batch: int) -> Records:
        span = self.span(batch)
        return Records.blank(span.stop - span.start, self.columns, self.lengths)


def create_part(output: Location, part: Part, index: Mapping[str, np.ndarray]) -> None:
    """Made in memory and copied, which is quick and leaves alone any results that are there already."""
    objects: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(objects))
    flags = {"flag_values": list(range(len(STATUSES))), "flag_meanings": " ".join(STATUSES)}
    for name, (dtype, fill, axis) in {**part.index_columns, **part.columns}.items():
        first, count = ("set", part.sets) if part.sets and name in SET_COLUMNS else ("instance", part.count)
        width = (part.lengths[axis],) if axis else ()
        array = group.create_array(
            name,
            shape=(count, *width),
            chunks=(min(count, _INDEX_CHUNK) if name in index else part.batch_size, *width),
            dtype=dtype,
            fill_value=fill,
            compressors=COMPRESSORS,
            dimension_names=[first, axis] if axis else [first],
            attributes=flags if name == "status" else {},  # type: ignore[arg-type]
        )
        if name in index:
            objects |= _index_chunks(
                name, np.asarray(index[name], object if dtype is str else dtype), array.chunks[0], fill
            )
    store = output.store(writable=True)
    _together(store.set(f"{part.name}/{key}", value) for key, value in objects.items())


def _index_chunks(name: str, values: np.ndarray, length: int, fill: Any) -> dict[str, Any]:
    chunks = (
        encoded(values[start : start + length], length, fill) for start in range(0, len(values), length)
    )
    return {f"{name}/c/{number}": _as_buffer(chunk) for number, chunk in enumerate(chunks) if chunk}


def read_columns(output: Location, part: Part, names: Iterable[str], span: slice = slice(None)) -> Records:
    names = list(names)
    columns = _together(_array(output, part, name, False).async_array.getitem(span) for name in names)
    as_text = [column.astype(object) if column.dtype.kind == "T" else column for column in columns]
    return Records(zip(names, as_text, strict=True))


def write_columns(output: Location, part: Part, columns: Mapping[str, np.ndarray], span: slice) -> None:
    _together(_array(output, part, name, True).async_array.setitem(span, v) for name, v in columns.items())


def read_batch(output: Location, part: Part, batch: int) -> Records:
    """An answer that is not whole comes back as failed, never as wrong."""
    span = part.span(batch)
    try:
        # First, since it is written last: whatever it calls done is there.
        status = read_columns(output, part, ["status"], span)["status"]
        if (status == PENDING).all():
            return part.blank(batch)
        records = read_columns(output, part, [name for name in part.columns if name != "status"], span)
    except (StorageError, MemoryError):
        raise
    except Exception:  # Each codec has exceptions of its own.
        records = part.blank(batch)
        records.mark_failed(np.arange(len(records["status"])), DAMAGED)
        return records
    records["status"] = status
    if (status == PENDING).any():
        records.take_from(part.blank(batch), status == PENDING)
    records.mark_failed(has_answer(status) & (records.checksums() != records["checksum"]), DAMAGED)
    return records


def write_batch(output: Location, part: Part, batch: int, fresh: Records) -> None:
    """Store the lines that are not pending. A stored answer always stays."""
    if (fresh["status"] == PENDING).all():
        return
    if not _is_untouched(output, part, batch):
        stored = read_batch(output, part, batch)
        kept = has_answer(stored["status"]) | (fresh["status"] == PENDING)
        if kept.all():
            return
        fresh.take_from(stored, kept)
    fresh["checksum"] = fresh.checksums()
    _write_chunks(output, part, batch, {name: fresh[name] for name in fresh if name != "status"})
    _write_chunks(output, part, batch, {"status": fresh["status"]})


def _is_untouched(output: Location, part: Part, batch: int) -> bool:
    return read_object(output.store(), f"{part.name}/status/c/{batch}") is None


def _write_chunks(output: Location, part: Part, batch: int, columns: Mapping[str, np.ndarray]) -> None:
    store = output.store(writable=True)
    known = part.columns
    chunks = {
        f"{part.name}/{name}/c/{batch}{'/0' * (values.ndim - 1)}": encoded(
            values, part.batch_size, known[name].fill
        )
        for name, values in columns.items()
    }
    _together(
        store.delete(key) if chunk is None else store.set(key, _as_buffer(chunk))
        for key, chunk in chunks.items()
    )


@lru_cache(maxsize=1024)
def _array(output: Location, part: Part, name: str, writable: bool) -> zarr.Array:
    """Safe to cache: a part's metadata never changes."""
    return open_array(output.store(writable=writable), f"{part.name}/{name}")


def _together(requests: Iterable[Awaitable[Any]]) -> list[Any]:
    async def gather(started: list[Awaitable[Any]]) -> list[Any]:
        # No write may still be under way when an error has the task tried again.
        return await asyncio.gather(*started, return_exceptions=True)

    outcomes = sync(gather(list(requests)))
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
    return outcomes
