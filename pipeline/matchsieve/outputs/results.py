"""A result store as a mapping from names to answers."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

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
        return self._stored.manifest.options.as_dict()

    def counts(self) -> dict[str, int]:
        """How many instances have each status."""
        return self._stored.counts()

    def pairs(self) -> pd.DataFrame:
        """A row for each matched pair, with its labels and weight. An instance with no matching has none."""
        from matchsieve.outputs import tables

        return tables.data_frame(self._stored, tables.PAIRS)

    def summary(self) -> pd.DataFrame:
        """A row for each instance: its status, shape, weight, bound, gap, effort and message."""
        from matchsieve.outputs import tables

        return tables.data_frame(self._stored, tables.SUMMARY)

    def __len__(self) -> int:
        return len(self._stored)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> Matching:
        number, line = self._stored.order[self._places[name]].tolist()
        records, place = self._stored.records(number, line)
        return records.matching(place, self._stored.indexes[number].shape(line))

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.counts().items() if count)
        return (
            f"<Results of {len(self):,} instances in {self._stored.output}: {counts}; "
            f"{self._stored.manifest.options.objective}>"
        )

    @cached_property
    def _places(self) -> dict[str, int]:
        names = [index.columns["name"] for index in self._stored.indexes]
        return {names[number][line]: k for k, (number, line) in enumerate(self._stored.order.tolist())}


def open_results(
    output: str | os.PathLike[str], *, storage_options: Mapping[str, Any] | None = None
) -> Results:
    """The results that `run` stored at a path or URL. A job that is still running can be opened too."""
    return Results(StoredResults(Location.parse(output, storage_options)))
