"""Writing a dataset, for `generate`, `import` and `save`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import zarr
from numpy.typing import DTypeLike

from matchsieve.datasets.columns import CHUNK_CELLS, write_column
from matchsieve.datasets.destination import new_dataset
from matchsieve.datasets.instances import AnyInstance, EveryPair, Matrix
from matchsieve.datasets.ownership import INCOMPLETE_MARK
from matchsieve.datasets.packs import Member, write_group
from matchsieve.datasets.sets import write_sets
from matchsieve_workers.limits import check_chunks, check_shape
from matchsieve_workers.stores.encoding import COMPRESSORS
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.marks import MARK, MATRIX_IN_GROUP, PACKS, needs_of, new_mark
from matchsieve_workers.stores.metadata import CAPACITIES_MARK

_CHUNK_WIDTH = 4096
# Edges, nodes and coordinates. An instance with more repays its own files.
_MOST_ITEMS_PACKED = 2**16
_ITEMS_IN_A_PACK = 2**22
_MEMBERS_OF_A_PACK = 2**16
# So few instances stay groups of their own, which other libraries can read.
_MOST_LEFT_UNPACKED = 16


@contextmanager
def writing(output: Location, *, overwrite: bool = False) -> Iterator[DatasetWriter]:
    with new_dataset(output, overwrite=overwrite) as group:
        writer = DatasetWriter(group)
        yield writer
        writer.finish()


class DatasetWriter:
    def __init__(self, group: zarr.Group) -> None:
        self.group, self._packs = group, 0
        self._waiting: dict[tuple[Any, ...], list[Member]] = defaultdict(list)
        self._items = Counter[tuple[Any, ...]]()

    def add(self, name: str, instance: AnyInstance) -> None:
        if isinstance(instance, Matrix):
            self._write_matrix(name, instance)
        elif isinstance(instance, EveryPair):
            write_sets(self.group, name, instance)
        else:
            self._add_member(Member.of(name, instance))

    def _add_member(self, member: Member) -> None:
        if member.items > _MOST_ITEMS_PACKED:
            write_group(self.group, member.name, [member], packed=False)
            return
        kind = member.likeness
        # Its arrays may be views of a file that is about to be closed, or of a buffer to be used again.
        self._waiting[kind].append(member.copy())
        self._items[kind] += member.items
        if self._items[kind] >= _ITEMS_IN_A_PACK or len(self._waiting[kind]) >= _MEMBERS_OF_A_PACK:
            self._flush(kind)

    def finish(self) -> None:
        for kind in list(self._waiting):
            self._flush(kind)

    def _flush(self, kind: tuple[Any, ...]) -> None:
        members, _ = self._waiting.pop(kind), self._items.pop(kind)
        if len(members) > _MOST_LEFT_UNPACKED or self._packs:
            write_group(self.group, f"{PACKS}/{self._packs:05}", members, packed=True)
            self._packs += 1
            return
        for member in members:
            write_group(self.group, member.name, [member], packed=False)

    def _write_matrix(self, name: str, matrix: Matrix) -> None:
        check_shape(name, matrix.shape)
        check_chunks(name, matrix.shape, chunk_shape(matrix.shape), matrix.dtype.itemsize)
        if needs := needs_of(matrix.capacities, matrix.wording.minimize):
            # A release that does not know these would solve a bare array without them.
            self.group.create_group(name, attributes={MARK: new_mark("matrix", needs)})
            name = f"{name}/{MATRIX_IN_GROUP}"
        with new_matrix(self.group, name, matrix.shape, matrix.dtype, forbidden=matrix.forbidden) as array:
            for region, block in matrix.blocks(array.chunks):
                array[region] = block
            for axis, labels in (
                ("member", matrix.member_labels),
                ("row", matrix.row_labels),
                ("col", matrix.col_labels),
            ):
                if labels is not None:
                    write_labels(self.group, name, axis, labels)
            for option, counts in matrix.capacities.items():
                write_column(self.group, f"{name}.{option}", counts, dimension=_dimension(name, option[:3]))
            if matrix.capacities:
                array.attrs[CAPACITIES_MARK] = list(matrix.capacities)


@contextmanager
def new_matrix(
    group: zarr.Group, name: str, shape: Sequence[int], dtype: DTypeLike, *, forbidden: int | None = None
) -> Iterator[zarr.Array]:
    """A matrix or a stack to fill, best in whole chunks.

    Unwritten cells of a float array are NaN. `forbidden` is the value that plays that part among integers.
    """
    check_shape(name, shape)
    is_float = np.dtype(dtype).kind == "f"
    attributes: dict[str, Any] = {INCOMPLETE_MARK: True}
    if forbidden is not None:
        attributes["_FillValue"] = forbidden
    array = group.create_array(
        name,
        shape=tuple(shape),
        dtype=np.dtype(dtype),
        chunks=chunk_shape(shape),
        compressors=COMPRESSORS,
        fill_value=np.nan if is_float else forbidden or 0,
        dimension_names=[_dimension(name, axis) for axis in ("member", "row", "col")[-len(shape) :]],
        attributes=attributes,
        # A chunk of zeros that was left out could not be told from one that was lost.
        config={"write_empty_chunks": not is_float and forbidden is None},
    )
    yield array
    del array.attrs[INCOMPLETE_MARK]


def write_labels(group: zarr.Group, name: str, axis: str, labels: Sequence[str]) -> None:
    """Label the "row" or "col" axis of matrix `name`, with a coordinate array as xarray writes them."""
    write_column(group, f"{name}.{axis}", labels, dimension=_dimension(name, axis))


def chunk_shape(shape: Sequence[int]) -> tuple[int, ...]:
    *stack, rows, cols = (max(1, side) for side in shape)
    width = _even_share(cols, max(_CHUNK_WIDTH, CHUNK_CELLS // rows))
    height = _even_share(rows, CHUNK_CELLS // width)
    return (*(_even_share(count, CHUNK_CELLS // (height * width)) for count in stack), height, width)


def _even_share(length: int, most: int) -> int:
    """A side of at most `most` that leaves little padding in the last chunk."""
    pieces = -(-length // max(1, most))
    return -(-length // pieces)


def _dimension(name: str, axis: str) -> str:
    return f"{name.rpartition('/')[2]}.{axis}"
