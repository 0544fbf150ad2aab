"""A result store as a mapping from names to answers."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.matching import Matching
from matchsieve_workers.stores.location import Location

if TYPE_CHECKING:
    import pandas as pd


class Results(Mapping[str, Matching]):
    """Instance name to `Matching`, in input order. Answers are read when they are asked for."""

    def __init__(self, stored: StoredResults) -> None:
        self._stored = stored

    @property
    def options(self) -> dict[str, Any]:
        """As they were passed to `run`."""
        manifest = self._stored.manifest
        return manifest.options.as_dict() | ({"totals_only": True} if manifest.totals_only else {})

    def counts(self) -> dict[str, int]:
        """How many instances have each status."""
        return self._stored.counts()

    def pairs(self) -> pd.DataFrame:
        """A row for each matched pair, with its labels and weight. An instance with no matching has none."""
        from matchsieve.outputs import tables

        self._stored.require_pairs()
        return tables.data_frame(self._stored, tables.PAIRS)

    def summary(self) -> pd.DataFrame:
        """A row for each instance: its status, shape, weight, bound, gap, effort and message."""
        from matchsieve.outputs import tables

        return tables.data_frame(self._stored, tables.SUMMARY)

    def __len__(self) -> int:
        return len(self._stored)

    def __iter__(self) -> Iterator[str]:
        for block in self._stored.in_order():
            names = np.empty(len(block), object)
            for number in np.unique(block[:, 0]).tolist():
                own = block[:, 0] == number
                names[own] = self._stored.indexes[number].listed("name", block[own, 1])
            yield from names

    def __contains__(self, name: object) -> bool:
        return self._place_of(name) is not None

    def __getitem__(self, name: str) -> Matching:
        if (place := self._place_of(name)) is None:
            raise KeyError(name)
        return self._stored.matching(*place)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.counts().items() if count)
        return (
            f"<Results of {len(self):,} instances in {self._stored.output}: {counts}; "
            f"{self._stored.manifest.options.objective}>"
        )

    def _place_of(self, name: object) -> tuple[int, int] | None:
        for number, index in enumerate(self._stored.indexes if isinstance(name, str) else ()):
            if (line := index.line_of(str(name))) is not None:
                return number, line
        return None


def open_results(
    output: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> Results:
    """The results that `run` stored at a path or URL. A job that is still running can be opened too."""
    return Results(StoredResults(Location.parse(output, storage_options)))
