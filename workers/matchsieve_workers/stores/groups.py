"""Sparse and point instances, each a zarr group or one of many in a pack. See docs/format.md.

A pack lays its members' arrays end to end, so a lone instance is read as a pack of one.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.abc.store import Store

from matchsieve_workers.limits import check_graph, check_instances
from matchsieve_workers.problems.edges import Edges, checked_edges
from matchsieve_workers.problems.node_numbers import NUMBERS
from matchsieve_workers.problems.points import Points, array_names, check_metric, check_shapes
from matchsieve_workers.stores.labels import as_labels
from matchsieve_workers.stores.marks import MARK, kind_of, wants_least
from matchsieve_workers.stores.metadata import join, open_array, read_attributes
from matchsieve_workers.stores.whole_reads import read_filled, read_whole


class LabelSpan:
    """Labels that are read when a message or the result needs them, which spares their memory until then."""

    def __init__(self, array: zarr.Array, span: slice, shared: LabelSpan | None = None) -> None:
        self._array, self._span, self._shared = array, span, shared

    @cached_property
    def texts(self) -> np.ndarray:
        if self._shared is None:
            return as_labels(read_whole(self._array, self._span), self._array.attrs)
        first = self._shared._span.start
        return self._shared.texts[self._span.start - first : self._span.stop - first]

    def __getitem__(self, index: Any) -> Any:
        return self.texts[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.texts)

    def part(self, span: slice) -> LabelSpan:
        return LabelSpan(self._array, span, self)


class StoredInstance(NamedTuple):
    problem: Points | Edges
    labels: tuple[LabelSpan | None, LabelSpan | None]
    numbers: dict[str, np.ndarray]

    def digest(self) -> int:
        """Of the problem alone. Labels and the nodes' numbers add theirs, as for a matrix."""
        problem = self.problem
        if isinstance(problem, Points):
            return problem.digest()
        hashed = hashlib.blake2b(repr(problem.shape).encode(), digest_size=8)
        for values, dtype in (problem.indptr, "<i8"), (problem.indices, "<i4"), (problem.weights, "<f8"):
            for start in range(0, len(values), 2**16):
                hashed.update(np.ascontiguousarray(values[start : start + 2**16], dtype).data)
        return int.from_bytes(hashed.digest(), "little")


class StoredGroup:
    """Raises ValueError if the group's arrays do not fit together. Nothing large is read until `read`."""

    def __init__(
        self, store: Store, path: str, label_paths: tuple[str | None, str | None] = (None, None)
    ) -> None:
        self._store, self._path = store, path
        attributes = read_attributes(store, path)
        self.kind, mark = kind_of(attributes), attributes.get(MARK, {})
        if self.kind not in ("sparse", "points"):
            raise ValueError(f"it is marked as {self.kind!r}, a kind that needs a newer matchsieve")
        self.is_packed = bool(mark.get("packed"))
        self._is_by_columns = attributes.get("encoding-type") == "csc_matrix"
        self._mark = mark
        self.metric = mark.get("metric")
        self.wants_least = wants_least(attributes)
        names = array_names(mark) if self.kind == "points" else ["data", "indices", "indptr"]
        self.arrays = {name: self._open(name) for name in names}
        self.numbers = {name: self._open(name) for name in NUMBERS if name in mark.get("capacities", ())}
        self._labels = [None if label is None else open_array(store, label) for label in label_paths]
        self.starts = self._read_starts(attributes)
        """Where each member's rows, columns and edges begin, and where the last one's end."""
        self._check_sizes()

    @property
    def shapes(self) -> np.ndarray:
        return np.diff(self.starts[:, :2], axis=0)

    def names(self, span: slice = slice(None)) -> np.ndarray:
        array = self._open("name")
        if array.shape != (len(self.shapes),):
            raise ValueError(f"it has {array.size:,} names for {len(self.shapes):,} instances")
        return as_labels(read_whole(array, span), {})

    def surroundings(self) -> tuple[tuple[LabelSpan | None, LabelSpan | None], dict[str, np.ndarray]]:
        """The labels and nodes' numbers of a lone instance."""
        rows, cols = (None if array is None else LabelSpan(array, slice(None)) for array in self._labels)
        return (rows, cols), {name: read_whole(array) for name, array in self.numbers.items()}

    def read(self, members: np.ndarray) -> Iterator[StoredInstance | ValueError]:
        """Ascending members, each as itself or as its fault. A bad chunk costs only those that lie in it."""
        first, stop = self.starts[max(0, members[0])], self.starts[max(0, members[-1]) + 1]
        spans = [slice(*ends) for ends in zip(first.tolist(), stop.tolist(), strict=True)]
        try:
            held = self._read_spans(*spans)
        except ValueError as error:
            halves = np.array_split(members, 2) if len(members) > 1 else None
            yield from [error] if halves is None else (found for half in halves for found in self.read(half))
            return
        labels = [
            None if array is None else LabelSpan(array, span)
            for array, span in zip(self._labels, spans, strict=False)
        ]
        for member in np.maximum(members, 0).tolist():
            own = [slice(*ends) for ends in self.starts[member : member + 2].T.tolist()]
            row, col, edge = (
                slice(s.start - at, s.stop - at) for s, at in zip(own, first.tolist(), strict=True)
            )
            texts = [side and side.part(span) for side, span in zip(labels, own, strict=False)]
            by_node = {name: held[name][row if name.startswith("row") else col] for name in self._of_nodes}
            try:
                if self.kind == "points":
                    problem: Points | Edges = Points.from_parts(self._mark, by_node, (texts[0], texts[1]))
                else:
                    problem = self._edges(held, row, col, edge, own[2].start)
                yield StoredInstance(
                    problem, (texts[0], texts[1]), {name: by_node[name] for name in self.numbers}
                )
            except ValueError as error:
                yield error

    @cached_property
    def _of_nodes(self) -> dict[str, zarr.Array]:
        """The arrays with a line for each row, or for each column."""
        return (self.arrays if self.kind == "points" else {}) | self.numbers

    def _edges(self, held: dict[str, np.ndarray], row: slice, col: slice, edge: slice, origin: int) -> Edges:
        major, shape = col if self._is_by_columns else row, (row.stop - row.start, col.stop - col.start)
        indptr = held["indptr"][major.start : major.stop + 1].astype(np.int64) - origin
        return checked_edges(
            Edges(shape, indptr, held["indices"][edge], held["data"][edge]), self._is_by_columns
        )

    def _read_spans(self, rows: slice, cols: slice, edges: slice) -> dict[str, np.ndarray]:
        major = cols if self._is_by_columns else rows
        spans = {"data": edges, "indices": edges, "indptr": slice(major.start, major.stop + 1)}
        held = {
            name: read_whole(array, rows if name.startswith("row") else cols)
            for name, array in self._of_nodes.items()
        }
        for name, array in self.arrays.items() if self.kind == "sparse" else ():
            span = spans[name]
            # AnnData leaves out chunks of zeros, and we write every chunk.
            held[name] = read_whole(array, span) if self._mark else read_filled(array, span)
        return held

    def _open(self, name: str) -> zarr.Array:
        return open_array(self._store, join(self._path, name))

    def _read_starts(self, attributes: Mapping[str, Any]) -> np.ndarray:
        edges = self.arrays["data"].size if self.kind == "sparse" else 0
        if self.is_packed:
            array = self._open("starts")
            if array.ndim != 2 or array.shape[1] != 3 or array.dtype.kind != "i" or array.shape[0] < 2:
                raise ValueError("its starts are not a table of three whole numbers a line")
            check_instances("it", array.shape[0] - 1)
            starts = read_whole(array).astype(np.int64)
            if starts[0].any() or (np.diff(starts, axis=0) < 0).any() or starts[-1, 2] != edges:
                raise ValueError("its starts do not rise from 0 to the lengths of its arrays")
            return starts
        shape = (
            attributes.get("shape")
            if self.kind == "sparse"
            else [self.arrays[side].shape[0] for side in ("rows", "cols") if self.arrays[side].ndim]
        )
        if (
            not isinstance(shape, list | tuple)
            or len(shape) != 2
            or not all(isinstance(s, int) and 0 <= s < 2**62 for s in shape)
        ):
            raise ValueError(f"its shape is {shape!r}, not two whole numbers")
        return np.array([[0, 0, 0], [*shape, edges]], np.int64)

    def _check_sizes(self) -> None:
        n, m, edges = self.starts[-1].tolist()
        check_graph("it", (n, m), edges)
        if self.kind == "points":
            rows, cols = self.arrays["rows"], self.arrays["cols"]
            if rows.ndim != 2 or cols.ndim != 2:
                raise ValueError("its rows and cols must be tables, one point a line")
            check_metric(self.metric, self._mark.get("max_distance"))
            check_shapes(rows.shape, cols.shape, self.metric)
            expected: dict[str, tuple[int, ...]] = {"rows": (n, rows.shape[1]), "cols": (m, rows.shape[1])}
        else:
            expected = {
                "data": (edges,),
                "indices": (edges,),
                "indptr": ((m if self._is_by_columns else n) + 1,),
            }
        expected = {name: (n if name.startswith("row") else m,) for name in self._of_nodes} | expected
        for name, array in (self.arrays | self.numbers).items():
            if array.shape != expected[name]:
                raise ValueError(f"its {name} has the shape {array.shape}, where {expected[name]} would fit")
            if "_same_" not in name and array.dtype.kind not in ("iu" if name.startswith("ind") else "fiub"):
                raise ValueError(
                    f"its {name} holds {array.dtype}, not "
                    f"{'whole' if name.startswith('ind') else 'real'} numbers"
                )
        for side, labels, length in zip(("row", "column"), self._labels, (n, m), strict=True):
            if labels is not None and labels.shape != (length,):
                raise ValueError(f"it has {labels.size:,} {side} labels for {length:,} {side}s")
