"""The sections on a job: statuses, failures, times and gaps. It is summed up a chunk at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from matchsieve.outputs import tables
from matchsieve.outputs.pieces import Piece
from matchsieve.outputs.sheets import Sheet
from matchsieve.outputs.stored import StoredResults
from matchsieve.reporting import charts
from matchsieve.reporting.answer_page import PageTable, table_of
from matchsieve.reporting.fullness import FullnessTally
from matchsieve.reporting.heat_map import heat_maps
from matchsieve.reporting.problems import ProblemTally
from matchsieve_workers.matching import FEASIBLE, OPTIMAL, STATUSES
from matchsieve_workers.stores.parts import Part

MOST_LISTED = 20
"""The instances of a larger job are only counted."""

_RANKED = 5
_CHUNK_INSTANCES = 2**17
_CHUNK_NODES = 2**21


def job_sections(stored: StoredResults, advance: Callable[[float], None]) -> dict[str, Any]:
    job = _Job(stored)
    for pieces in stored.pieces(_instances_in_chunk):
        job.add(pieces)
        advance(sum(len(piece.lines) for piece in pieces))
    return {
        **job.totals(),
        **job.times(),
        **job.effort(),
        "heat_maps": heat_maps(stored),
        "tables": _totals_table(stored) if stored.manifest.totals_only and len(stored) <= MOST_LISTED else [],
        "has_objective": stored.manifest.options.threshold is not None or "unmatched" in stored.needs,
    }


def _instances_in_chunk(part: Part) -> float:
    return (
        _CHUNK_INSTANCES
        if part.totals_only
        else min(_CHUNK_INSTANCES, _CHUNK_NODES / (part.rows + part.cols))
    )


def _totals_table(stored: StoredResults) -> list[PageTable]:
    columns = ["instance", "status", "weight", "objective", "pairs"]
    lines = tables.data_frame(stored, tables.SUMMARY)[columns].to_numpy().tolist()
    headers = ["total" if name == "weight" else name for name in columns]
    return [table_of("instances", "Instances", Sheet("", headers, lines, len(lines)))]


class _Job:
    """An instance is known by a key, since only the few that are shown need their names made."""

    def __init__(self, stored: StoredResults) -> None:
        self._indexes = stored.indexes
        self._counts = np.zeros(len(STATUSES), np.int64)
        self._pairs = 0
        self._cells = 0.0
        self._problems = ProblemTally()
        self._fullness = FullnessTally()
        self._histograms = {"passes": charts.passes(), "kept": charts.fractions_kept(), "gaps": charts.gaps()}
        self._kept: dict[str, list[pd.DataFrame]] = {"by_size": [], "binned": [], "slowest": [], "widest": []}

    def add(self, pieces: list[Piece]) -> None:
        instances = self._frame(pieces)
        self._counts += np.bincount(instances["status"], minlength=len(STATUSES))
        self._pairs += int(instances["pairs"].sum())
        self._cells += instances["cells"].sum()
        self._problems.add(instances)
        for piece in pieces:
            self._add_fullness(piece)

        timed = instances[instances["seconds"] > 0]
        matched = instances[instances["status"].isin([OPTIMAL, FEASIBLE]) & (instances["cells"] > 0)]
        unproven = instances[instances["status"] == FEASIBLE]
        self._histograms["passes"].add(matched["passes"])
        self._histograms["kept"].add(matched["edges"] / matched["cells"])
        self._histograms["gaps"].add(unproven["gap"])
        self._kept["by_size"].append(_by_size(timed))
        self._kept["binned"].append(charts.binned_times(timed))
        self._kept["slowest"].append(timed.nlargest(_RANKED, "seconds"))
        self._kept["widest"].append(_widest(unproven))

    def _frame(self, pieces: list[Piece]) -> pd.DataFrame:
        numbers = {index.part.name: number for number, index in enumerate(self._indexes)}
        columns = [
            {
                **tables.figures(piece),
                "status": piece.stored("status").astype(np.int64),
                "message": piece.stored("message"),
                "key": piece.lines * len(numbers) + numbers[piece.part_index.part.name],
            }
            for piece in pieces
        ]
        order = np.argsort(np.concatenate([piece.positions for piece in pieces]))
        frame = pd.DataFrame(
            {name: np.concatenate([some[name] for some in columns])[order] for name in columns[0]}
        )
        return frame.assign(cells=frame["rows"].astype(float) * frame["columns"])

    def _name(self, key: int) -> str:
        line, number = divmod(int(key), len(self._indexes))
        return self._indexes[number].name(line)

    def _add_fullness(self, piece: Piece) -> None:
        # Sets move all their mass.
        if piece.part_index.part.every_pair or (limits := piece.records.limits(piece.places)) is None:
            return
        pairs = piece.pairs()
        for side, (limit, ends) in enumerate(zip(limits, (pairs.rows, pairs.cols), strict=True)):
            used = np.bincount(pairs.owners * limit.shape[1] + ends, pairs.amounts, limit.size)
            self._fullness.add(side, used, (limit * piece.has_matching[:, None]).ravel())

    def _gathered(self, name: str) -> pd.DataFrame | None:
        frames = [frame for frame in self._kept[name] if len(frame)]
        return pd.concat(frames, ignore_index=True) if frames else None

    def _named(self, instances: pd.DataFrame) -> list[dict]:
        return instances.assign(instance=instances["key"].map(self._name)).to_dict("records")

    def totals(self) -> dict[str, Any]:
        counts = dict(zip(STATUSES, self._counts.tolist(), strict=True))
        return {
            "total": sum(counts.values()),
            "counts": {status: counts[status] for status in (*STATUSES[1:], STATUSES[0])},
            "pairs": self._pairs,
            "cells": self._cells,
            "problems": self._problems.problems(self._name),
            "fullness": self._fullness.sides(),
        }

    def times(self) -> dict[str, Any]:
        by_size, binned, slowest = map(self._gathered, ("by_size", "binned", "slowest"))
        if by_size is None or slowest is None:
            return {"seconds": 0.0, "by_size": [], "scatter": None}
        return {
            "seconds": by_size["seconds"].sum(),
            "reading": by_size["reading"].sum(),
            "by_size": by_size.groupby("size", as_index=False).sum().to_dict("records"),
            "scatter": None if binned is None else charts.time_against_size(binned, self._name),
            "slowest": self._named(slowest.nlargest(_RANKED, "seconds")),
        }

    def effort(self) -> dict[str, Any]:
        widest = self._gathered("widest")
        bars = {name: histogram.bars() for name, histogram in self._histograms.items()}
        return {**bars, "widest": [] if widest is None else self._named(_widest(widest))}


def _by_size(timed: pd.DataFrame) -> pd.DataFrame:
    timed = timed.assign(
        reading=np.minimum(timed["read_seconds"], timed["seconds"]),
        size=10 ** np.floor(np.log10(np.maximum(timed["cells"], 1))),
    )
    return timed.groupby("size", as_index=False).agg(
        instances=("seconds", "size"), seconds=("seconds", "sum"), reading=("reading", "sum")
    )


def _widest(unproven: pd.DataFrame) -> pd.DataFrame:
    return unproven.sort_values(["gap", "absolute_gap"], ascending=False, na_position="first").head(_RANKED)
