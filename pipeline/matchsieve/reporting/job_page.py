"""The page on a job: statuses, failures, times and gaps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from matchsieve.outputs import tables
from matchsieve.outputs.stored import StoredResults
from matchsieve.reporting import charts
from matchsieve.reporting.fullness import Usage, fullness
from matchsieve.reporting.problems import problems
from matchsieve_workers.matching import FEASIBLE, OPTIMAL, STATUSES
from matchsieve_workers.stores import parts

_RANKED = 5


def job_sections(stored: StoredResults) -> dict[str, Any]:
    instances = tables.data_frame(stored, tables.SUMMARY)
    instances["cells"] = instances["rows"].astype(float) * instances["columns"]
    return (
        _totals(instances) | _times(instances) | _effort(instances) | {"fullness": fullness(_usages(stored))}
    )


def _usages(stored: StoredResults) -> Iterator[Usage]:
    for index in (index for index in stored.indexes if "row_capacity" in index.part.columns):
        for batch in index.part.batches:
            records = parts.read_batch(stored.output, index.part, batch)
            is_current = index.columns["retired"][index.part.span(batch)] == 0
            lines = np.flatnonzero(np.isin(records["status"], (OPTIMAL, FEASIBLE)) & is_current)
            owners, *ends, _ = records.pairs(lines)
            for side, prefix in enumerate(("row", "col")):
                limit = records[f"{prefix}_capacity"][lines]
                used = np.bincount(owners * limit.shape[1] + ends[side], minlength=limit.size)
                yield side, used, limit.ravel()


def _totals(instances: pd.DataFrame) -> dict[str, Any]:
    counts = instances["status"].value_counts()
    return {
        "total": len(instances),
        "counts": {status: int(counts.get(status, 0)) for status in (*STATUSES[1:], STATUSES[0])},
        "pairs": int(instances["pairs"].sum()),
        "cells": instances["cells"].sum(),
        "problems": problems(instances),
    }


def _times(instances: pd.DataFrame) -> dict[str, Any]:
    timed = instances[instances["seconds"] > 0]
    timed = timed.assign(
        reading=np.minimum(timed["read_seconds"], timed["seconds"]),
        size=10 ** np.floor(np.log10(np.maximum(timed["cells"], 1))),
    )
    by_size = timed.groupby("size", as_index=False).agg(
        instances=("seconds", "size"), seconds=("seconds", "sum"), reading=("reading", "sum")
    )
    return {
        "seconds": timed["seconds"].sum(),
        "reading": timed["reading"].sum(),
        "by_size": by_size.to_dict("records"),
        "scatter": charts.time_against_size(timed),
        "slowest": timed.nlargest(_RANKED, "seconds").to_dict("records"),
    }


def _effort(instances: pd.DataFrame) -> dict[str, Any]:
    matched = instances[instances["status"].isin(["optimal", "feasible"]) & (instances["cells"] > 0)]
    unproven = instances[instances["status"] == "feasible"]
    widest = unproven.sort_values(["gap", "absolute_gap"], ascending=False, na_position="first")
    return {
        "passes": charts.passes(matched["passes"]),
        "kept": charts.fractions_kept(matched["edges"] / matched["cells"]),
        "gaps": charts.gaps(unproven["gap"]),
        "widest": widest.head(_RANKED).to_dict("records"),
    }
