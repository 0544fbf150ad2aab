"""Writing sparse and point instances, each as a group or many as a pack. See docs/format.md."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import zarr

from matchsieve.datasets.columns import write_column
from matchsieve.datasets.instances import Graph, PointSets
from matchsieve_workers.stores.marks import MARK

Named = tuple[str, Graph | PointSets]


def items_in(instance: Graph | PointSets) -> int:
    if isinstance(instance, Graph):
        return len(instance.indices) + sum(instance.shape)
    return instance.rows.size + instance.cols.size + 1


def likeness(instance: Graph | PointSets) -> tuple[Any, ...]:
    """Instances share a pack only if this is the same."""
    own = (
        ()
        if isinstance(instance, Graph)
        else (instance.metric, instance.max_distance, instance.rows.shape[1])
    )
    return (
        *own,
        instance.dtype,
        instance.row_labels is None,
        instance.col_labels is None,
        *sorted(instance.capacities),
    )


def write_group(parent: zarr.Group, path: str, members: Sequence[Named], *, packed: bool) -> None:
    instances = [instance for _, instance in members]
    first = instances[0]
    sizes = [
        (*instance.shape, len(instance.indices) if isinstance(instance, Graph) else 0)
        for instance in instances
    ]
    starts = np.cumsum([(0, 0, 0), *sizes], axis=0)
    group = parent.create_group(path, attributes=_attributes(first, packed))

    def joined(parts: Sequence[Any]) -> Any:
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def write(name: str, values: Any) -> None:
        write_column(group, name, values, in_small_chunks=packed)

    if graphs := [instance for instance in instances if isinstance(instance, Graph)]:
        ends = (graph.indptr[1:] + start for graph, start in zip(graphs, starts[:, 2].tolist(), strict=False))
        write("indptr", np.concatenate([np.zeros(1, np.int32), *ends]).astype(np.int32))
        write("indices", joined([graph.indices for graph in graphs]))
        write("data", joined([graph.weights for graph in graphs]))
    else:
        for side in "rows", "cols":
            write(side, joined([getattr(instance, side) for instance in instances]))
    for name in first.capacities:
        write(name, joined([instance.capacities[name] for instance in instances]))
    for side in "row_labels", "col_labels":
        if getattr(first, side) is not None:
            write(
                side,
                [text for instance in instances for text in getattr(instance, side)]
                if packed
                else getattr(first, side),
            )
    if packed:
        write("starts", starts)
        write("name", [name for name, _ in members])


def _attributes(first: Graph | PointSets, packed: bool) -> dict[str, Any]:
    mark: dict[str, Any] = {"kind": "sparse" if isinstance(first, Graph) else "points"}
    mark |= (
        {"metric": first.metric, "max_distance": first.max_distance} if isinstance(first, PointSets) else {}
    )
    mark |= {"capacities": list(first.capacities)} if first.capacities else {}
    if packed or isinstance(first, PointSets):
        return {MARK: mark | ({"packed": True} if packed else {})}
    return {
        MARK: mark,
        "encoding-type": "csr_matrix",
        "encoding-version": "0.1.0",
        "shape": [int(side) for side in first.shape],
    }
