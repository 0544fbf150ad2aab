"""How full the nodes are, where they take several partners."""

from typing import NamedTuple

import numpy as np

from matchsieve.outputs.stored import StoredResults
from matchsieve.reporting.charts import Bar
from matchsieve_workers.matching import FEASIBLE, OPTIMAL
from matchsieve_workers.stores import parts

_BANDS = ("empty", "up to 25%", "25 to 50%", "50 to 75%", "over 75%", "full")
_MOST_NAMED = 30


class Load(NamedTuple):
    label: str
    partners: int
    capacity: int


class Fullness(NamedTuple):
    noun: str
    bars: list[Bar]
    loads: list[Load]
    """Of each node, if the results are one instance and the nodes few."""


def fullness(stored: StoredResults) -> list[Fullness]:
    """For each side on which some node may take several."""
    counts, is_wanted = np.zeros((2, len(_BANDS)), np.int64), [False, False]
    loads: list[list[Load]] = [[], []]
    for index in (index for index in stored.indexes if index.part.pairs):
        for batch in index.part.batches:
            records = parts.read_batch(stored.output, index.part, batch)
            is_current = index.columns["retired"][index.part.span(batch)] == 0
            lines = np.flatnonzero(np.isin(records["status"], (OPTIMAL, FEASIBLE)) & is_current)
            owners, *ends, _ = records.pairs(lines)
            for side, prefix in enumerate(("row", "col")):
                capacity = records[f"{prefix}_capacity"][lines]
                partners = np.bincount(
                    owners * capacity.shape[1] + ends[side], minlength=capacity.size
                ).reshape(capacity.shape)
                shares = partners[capacity > 0] / capacity[capacity > 0]
                counts[side] += np.bincount(
                    np.ceil(4 * shares).astype(int) + (shares == 1), minlength=len(_BANDS)
                )
                is_wanted[side] |= bool((capacity > 1).any())
                if len(stored.order) == len(lines) == 1 and capacity.size <= _MOST_NAMED:
                    labels = records.get(f"{prefix}_label", np.full((1, capacity.size), ""))[0]
                    loads[side] = [
                        Load(labels[k] or str(k), int(partners[0, k]), int(capacity[0, k]))
                        for k in range(capacity.size)
                    ]
    return [
        Fullness(
            noun,
            [Bar(band, int(count)) for band, count in zip(_BANDS, counts[side], strict=True)],
            loads[side],
        )
        for side, noun in enumerate(("rows", "columns"))
        if is_wanted[side]
    ]
