"""Writing sparse and point instances, each as a group or many as a pack. See docs/format.md."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import zarr

from matchsieve.datasets.columns import write_column
from matchsieve.datasets.instances import GraphInstance, PointSets
from matchsieve_workers.stores.marks import MARK, needs_of, new_mark


class Member(NamedTuple):
    """An instance taken apart into what is stored."""

    name: str
    mark: dict[str, Any]
    size: tuple[int, int, int]
    """Its rows, columns and edges."""
    arrays: dict[str, np.ndarray]
    labels: dict[str, Sequence[str]]

    @classmethod
    def of(cls, name: str, instance: GraphInstance | PointSets) -> Member:
        needs = needs_of(instance.capacities, instance.wording.minimize)
        if isinstance(instance, GraphInstance):
            mark = new_mark("sparse", needs)
            arrays = {"indptr": instance.indptr[1:], "indices": instance.indices, "data": instance.weights}
        else:
            points = instance.as_points()
            settings, arrays = points.parts()
            mark = new_mark("points", needs + ["rules"] * bool(points.rules)) | settings
        mark |= {"capacities": list(instance.capacities)} if instance.capacities else {}
        sides = {"row_labels": instance.row_labels, "col_labels": instance.col_labels}
        labels = {side: texts for side, texts in sides.items() if texts is not None}
        size = *instance.shape, len(arrays.get("indices", ()))
        return cls(name, mark, size, arrays | instance.capacities, labels)

    @property
    def items(self) -> int:
        """Edges and nodes, or coordinates."""
        return (
            sum(self.size)
            if "data" in self.arrays
            else self.arrays["rows"].size + self.arrays["cols"].size + 1
        )

    @property
    def likeness(self) -> tuple[Any, ...]:
        """Instances share a pack only if this is the same."""
        weights = [self.arrays[name] for name in ("data", "rows", "cols") if name in self.arrays]
        mark = self.mark | {"capacities": sorted(self.mark.get("capacities", ()))}
        rules = [values.dtype.kind for name, values in self.arrays.items() if "_same_" in name]
        return repr(mark), np.result_type(*weights), weights[0].shape[1:], *rules, *self.labels

    def copy(self) -> Member:
        return self._replace(arrays={name: values.copy() for name, values in self.arrays.items()})


def write_group(parent: zarr.Group, path: str, members: Sequence[Member], *, packed: bool) -> None:
    first = members[0]
    starts = np.cumsum([(0, 0, 0), *(member.size for member in members)], axis=0)
    group = parent.create_group(path, attributes=_attributes(first, packed))
    for name in first.arrays:
        parts = [member.arrays[name] for member in members]
        if name == "indptr":
            ends = (part + start for part, start in zip(parts, starts[:, 2].tolist(), strict=False))
            parts = [np.concatenate([np.zeros(1, np.int32), *ends]).astype(np.int32)]
        write_column(
            group, name, parts[0] if len(parts) == 1 else np.concatenate(parts), in_small_chunks=packed
        )
    for side, own in first.labels.items():
        texts = [text for member in members for text in member.labels[side]] if packed else own
        write_column(group, side, texts, in_small_chunks=packed)
    if packed:
        write_column(group, "starts", starts, in_small_chunks=True)
        write_column(group, "name", [member.name for member in members], in_small_chunks=True)


def _attributes(first: Member, packed: bool) -> dict[str, Any]:
    if packed:
        return {MARK: first.mark | {"packed": True}}
    if "data" not in first.arrays:
        return {MARK: first.mark}
    shape = [int(side) for side in first.size[:2]]
    return {MARK: first.mark, "encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape}
