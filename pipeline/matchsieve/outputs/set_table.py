"""The objectives of an every-pair job as a square table, with a line and a column for each set."""

from typing import NamedTuple

import numpy as np

from matchsieve.outputs.pair_index import PairIndex
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.matching import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, PENDING, STATUSES


class SetTable(NamedTuple):
    names: list[str]
    values: np.ndarray
    """NaN where there is no objective."""
    missing: dict[str, int]
    """How many of its pairs have none, by status. One that was never selected counts as pending."""
    total: int
    """The number of sets before thinning."""


def set_tables(stored: StoredResults, most: int | None = None) -> dict[str, SetTable]:
    """By the name of each group of sets. With `most`, of no more than so many sets, evenly spaced."""
    indexes = [index for index in stored.indexes if isinstance(index, PairIndex) and index.spans]
    return {index.part.path or "/": _table(stored, index, most) for index in indexes}


def _table(stored: StoredResults, index: PairIndex, most: int | None) -> SetTable:
    part, options = index.part, stored.manifest.options
    shown = np.linspace(0, part.sets - 1, min(part.sets, most or part.sets)).round().astype(np.int64)
    place = np.full(part.sets, -1)
    place[shown] = np.arange(len(shown))
    values = np.full((len(shown), len(shown)), np.nan)
    # A set is not solved against itself, and its distance is 0 only where the least is sought.
    if not options.maximize and options.threshold is None:
        np.fill_diagonal(values, 0.0)
    counts = np.zeros(len(STATUSES), np.int64)
    for batch in part.batches:
        span = part.span(batch)
        firsts, seconds = (place[sets] for sets in index.order.sets_at(np.arange(span.start, span.stop)))
        if not len(lines := np.flatnonzero((firsts >= 0) & (seconds >= 0))):
            continue
        records = stored.batch(part, batch)
        counts += np.bincount(records["status"][lines], minlength=len(STATUSES))
        lines = lines[np.isin(records["status"][lines], (OPTIMAL, FEASIBLE))]
        values[firsts[lines], seconds[lines]] = values[seconds[lines], firsts[lines]] = records["objective"][
            lines
        ]
    missing = {
        STATUSES[status]: int(counts[status]) for status in (PENDING, FAILED, INFEASIBLE) if counts[status]
    }
    return SetTable(index.columns["set_name"][shown].tolist(), values, missing, part.sets)
