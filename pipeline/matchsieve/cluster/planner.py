"""How each array is to be solved on the workers at hand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from matchsieve.datasets.catalog import Catalog
from matchsieve.datasets.entries import Entry, Selection
from matchsieve.datasets.set_entries import SetsEntry
from matchsieve.outputs.division import divide
from matchsieve_workers.errors import InputError
from matchsieve_workers.memory import Footprint, budget_of, limit_for
from matchsieve_workers.options import Options

_SMALLEST_SPREAD = 10**8
# A point instance asks its workers many small questions, so it takes more work to repay them.
_POINTS_OVERHEAD = 4
_NAMES_SHOWN = 3


@dataclass(frozen=True)
class Capacity:
    """`memory` and `threads` are those of the worker that has least for each thread."""

    slots: int
    memory: int
    threads: int = 1

    @property
    def budget(self) -> int:
        return budget_of(self.memory, self.threads)


def format_bytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def check_memory(selection: Selection, options: Options, capacity: Capacity) -> None:
    footprints = [(entry, entry.footprint_for(members, options)) for entry, members in selection]
    entry, footprint = max(footprints, key=lambda both: both[1].streamed)
    if footprint.streamed <= capacity.budget:
        return
    needed = limit_for(footprint.streamed, capacity.threads)
    is_for_chunks = entry.ref.is_dense and 2 * entry.footprint.reading > footprint.streamed
    remedy = "store it in smaller chunks" if is_for_chunks else "use fewer workers or threads"
    raise InputError(
        f"{entry.ref.path or 'The input'} needs about {format_bytes(needed * 1.05)} of memory "
        f"on a worker with {capacity.threads} thread(s), which has {format_bytes(capacity.memory)}; "
        f"raise --memory-limit or {remedy}."
    )


def spread_paths(selection: Selection, capacity: Capacity) -> set[str]:
    """The instances so large that one worker would still be at it when the others are done."""
    fair_share = sum(entry.total_work(members) for entry, members in selection) / capacity.slots
    return {
        entry.ref.path
        for entry, members in selection
        if _can_be_spread(entry)
        and entry.work(members[:1])[0]
        > max(_SMALLEST_SPREAD * (_POINTS_OVERHEAD if entry.metric else 1) - 1, 1.25 * fair_share)
    }


def _can_be_spread(entry: Entry) -> bool:
    """A sparse graph has no passes to share out."""
    if not entry.ref.is_dense or not entry.is_real:
        return entry.is_real and entry.ref.kind == "points" and entry.names is None
    return entry.chunks[-2] * entry.chunks[-1] * 2 <= entry.ref.shape[-2] * entry.ref.shape[-1]


def describe_plan(catalog: Catalog, select: str | None, capacity: Capacity) -> dict[str, Any]:
    selection, warnings = catalog.selected(select), catalog.warnings
    spread = spread_paths(selection, capacity)
    try:
        check_memory(selection, Options(), capacity)
    except InputError as refusal:
        warnings.append(str(refusal))
    arrays = [
        {
            "path": entry.ref.path,
            "instances": entry.count(members),
            "kind": "dense" if entry.ref.is_dense else entry.ref.kind,
            "shape": entry.ref.shape,
            **_particulars(entry),
            "dtype": entry.dtype,
            "chunks": entry.chunks,
            "absent_chunks": catalog.absent.get(entry.ref.array_path or "/", 0),
            "plan": _strategy(entry, entry.footprint_for(members, Options()), capacity, spread),
        }
        for entry, members in selection
    ]
    return {
        "instances": sum(entry.count(members) for entry, members in selection),
        "batches": sum(len(index.part.batches) for index in divide(selection, "", Options())),
        "workers": capacity.slots,
        "memory_limit": capacity.memory,
        "arrays": arrays,
        "notes": catalog.notes,
        "warnings": warnings,
    }


def _particulars(entry: Entry) -> dict[str, Any]:
    found: dict[str, Any] = {"capacities": list(entry.numbers)} if entry.numbers else {}
    if isinstance(entry, SetsEntry):
        found |= {"sets": len(entry.set_names), "names": [entry.example(entry.members())]}
    if entry.names is not None:
        found["names"] = entry.names[:_NAMES_SHOWN].tolist()
    if entry.metric is not None:
        return found | {"metric": entry.metric, "dimensions": entry.dimensions}
    return found if entry.sizes is None else found | {"edges": int(entry.sizes[:, 2].sum())}


def _strategy(entry: Entry, footprint: Footprint, capacity: Capacity, spread: set[str]) -> str:
    if not entry.is_real:
        return "will fail: not real numbers" if entry.dtype != "unreadable" else "will fail"
    if footprint.streamed > capacity.budget:
        return "does not fit"
    if entry.ref.path in spread:
        return "spread over the workers"
    return "in memory" if footprint.fits(capacity.budget) else "streamed"
