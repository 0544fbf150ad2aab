"""Dividing new instances into parts and batches. That depends on the input alone, so two runs agree."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from matchsieve.datasets.entries import Entry, Selection
from matchsieve.datasets.set_entries import SetsEntry
from matchsieve.outputs.pair_index import PairIndex, by_line
from matchsieve.outputs.part_index import PartIndex
from matchsieve_workers.memory import BATCH_NODES
from matchsieve_workers.options import Options
from matchsieve_workers.stores.pair_order import PairOrder
from matchsieve_workers.stores.parts import Part

_BATCH_CELLS = 2**23
_MOST_IN_BATCH = 16384
_MOST_ARRAYS_IN_BATCH = 256
_FEWEST_BATCHES = 8
# Under this much work, a task costs more than it does.
_SMALLEST_BATCH_CELLS = 2**18
_SMALLEST_OWN_PART = 2**20
_LARGEST_SHARED_BAND = 2**27
# Pairs of sets have no matrix to read, so a task takes more of them.
_TILE_CELLS = 2**26
# Each is a dozen stored objects.
_MOST_TILES = 10_000
# Reading the pairs in order holds one band's answers at a time.
_BAND_NODES = 2**23


def divide(
    selection: Selection, generation: str, options: Options, totals_only: bool = False
) -> list[PartIndex]:
    groups: dict[object, list[tuple[Entry, np.ndarray]]] = defaultdict(list)
    tiled: list[PartIndex] = []
    for entry, members in selection:
        if isinstance(entry, SetsEntry):
            tiled.append(_tiled_part(entry, members, generation, options, totals_only))
        elif entry.names is None and len(members) > 1 and entry.total_work(members) >= _SMALLEST_OWN_PART:
            groups[entry.ref.path].append((entry, members))
        else:
            sizes = np.column_stack((entry.shapes(members), entry.most_pairs(members, options)))
            classes = np.frexp(np.maximum(16, sizes - 1))[1] * (sizes > [-1, -1, 0])
            sort = entry.ref.kind, entry.names is None, entry.has_masses, entry.has_unmatched
            for size_class in np.unique(classes, axis=0) if entry.names is not None else classes[:1]:
                groups[*size_class.tolist(), *sort].append(
                    (entry, members[(classes == size_class).all(axis=1)])
                )
    return [_listed_part(group, generation, options, totals_only) for group in groups.values()] + tiled


def _part_for(
    group: Selection, names: Sequence[str], generation: str, options: Options, totals_only: bool
) -> Part:
    """All but its sizes."""
    identity = repr((generation, [(entry.ref, entry.chunks, entry.stamp) for entry, _ in group]))
    first = group[0][0]
    return Part(
        name="part-" + hashlib.blake2b((identity + "\0".join(names)).encode(), digest_size=6).hexdigest(),
        count=sum(len(members) for _, members in group),
        batch_size=1,
        rows=1,
        cols=1,
        labelled=not totals_only and any(entry.ref.row_labels or entry.ref.col_labels for entry, _ in group),
        pairs=max(entry.pairs_at_most(members, options) for entry, members in group),
        packed=first.names is not None,
        masses=first.has_masses,
        unmatched=first.has_unmatched,
        totals_only=totals_only,
    )


def _listed_part(group: Selection, generation: str, options: Options, totals_only: bool) -> PartIndex:
    counts = [len(members) for _, members in group]
    names = [name for entry, members in group for name in entry.names_of(members)]
    labels = [
        np.full(len(members), "", object) if entry.member_labels is None else entry.member_labels[members]
        for entry, members in group
    ]
    shapes = np.concatenate([entry.shapes(members) for entry, members in group])
    columns = {
        "name": np.array(names, object),
        "label": np.concatenate(labels),
        "member": np.concatenate([members for _, members in group]),
        "n_rows": shapes[:, 0],
        "n_cols": shapes[:, 1],
        "input_stamp": np.repeat(np.array([entry.stamp for entry, _ in group], np.uint64), counts),
        "retired": np.zeros(len(names), np.uint8),
    }
    part = _part_for(group, names, generation, options, totals_only)
    if part.packed:
        columns["path"] = np.repeat(np.array([entry.ref.path for entry, _ in group], object), counts)
    rows, cols = np.maximum(1, shapes.max(axis=0)).tolist()
    work = max(1, *(int(entry.work(members).max()) for entry, members in group))
    size = _batch_size(group, len(names), work, rows + cols + part.pairs)
    return PartIndex(replace(part, batch_size=size, rows=rows, cols=cols), columns)


def _batch_size(group: Selection, count: int, cells: int, nodes: int) -> int:
    most = min(_MOST_IN_BATCH, BATCH_NODES * 4 // nodes, _MOST_ARRAYS_IN_BATCH * count // len(group))
    fair_share = max(-(-count // _FEWEST_BATCHES), _SMALLEST_BATCH_CELLS // cells)
    size = max(1, min(most, fair_share, _BATCH_CELLS // cells, BATCH_NODES // nodes))
    chunks = group[0][0].chunks
    if len(group) == 1 and len(chunks) == 3 and chunks[0] <= min(most, _LARGEST_SHARED_BAND // cells):
        # Members that share input chunks share a task, so that each chunk is decoded once.
        size = max(1, size // chunks[0]) * chunks[0]
    return max(1, min(size, count))


def _tiled_part(
    entry: SetsEntry, members: np.ndarray, generation: str, options: Options, totals_only: bool
) -> PairIndex:
    part = _part_for([(entry, members)], entry.set_names.tolist(), generation, options, totals_only)
    sets, cells = len(entry.set_names), entry.ref.work
    largest = max(1, entry.ref.shape[-1])
    nodes = 1 if totals_only else 2 * largest + part.pairs
    fair_share = max(-(-part.count // _FEWEST_BATCHES), _SMALLEST_BATCH_CELLS // cells)
    wanted = max(min(fair_share, _TILE_CELLS // cells), part.count // _MOST_TILES)
    size = max(1, min(wanted, _MOST_IN_BATCH, BATCH_NODES // nodes, part.count))
    band = max(1, min(math.isqrt(size), _BAND_NODES // (sets * nodes)))
    columns = {
        "set_name": entry.set_names,
        "set_size": entry.set_sizes,
        "input_stamp": np.full(sets, entry.stamp, np.uint64),
        "retired": (~by_line(members, PairOrder(sets, band))).view(np.uint8),
    }
    part = replace(
        part, batch_size=size, rows=largest, cols=largest, sets=sets, band=band, path=entry.ref.path
    )
    return PairIndex(part, columns)
