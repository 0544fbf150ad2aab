"""Failed and infeasible instances, grouped by cause."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from matchsieve_workers.matching import FAILED, INFEASIBLE, STATUSES

_MOST_CAUSES = 20
_MOST_LISTED = 1000

# What differs between messages of one cause: quoted names, and numbers, lists and shapes.
_PARTICULARS = re.compile(r"'[^']*'|\d+(?:[.,] ?\d+)*")


class Cause(NamedTuple):
    status: str
    instances: int
    listed: list[dict]
    """The first of them."""


class Problems(NamedTuple):
    causes: list[Cause]
    instances: int

    @property
    def of_other_causes(self) -> int:
        return self.instances - sum(cause.instances for cause in self.causes)


class ProblemTally:
    """Takes a job a chunk at a time, and keeps only as many instances as could be listed."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[int, str]] = Counter()
        self._listed: dict[tuple[int, str], list[tuple[int, str]]] = defaultdict(list)

    def add(self, instances: pd.DataFrame) -> None:
        troubled = instances[instances["status"].isin([FAILED, INFEASIBLE])]
        for status, key, message in troubled[["status", "key", "message"]].itertuples(index=False):
            # Infeasibility is one cause, however its message names the rows.
            cause = status, _PARTICULARS.sub("#", message) if status == FAILED else ""
            self._counts[cause] += 1
            if self._counts[cause] <= _MOST_LISTED:
                self._listed[cause].append((key, message))

    def problems(self, name_of: Callable[[int], str]) -> Problems:
        """The commonest causes first."""
        commonest = self._counts.most_common(_MOST_CAUSES)
        each = _MOST_LISTED // max(1, len(commonest))
        causes = [
            Cause(
                STATUSES[cause[0]],
                size,
                [{"instance": name_of(key), "message": text} for key, text in self._listed[cause][:each]],
            )
            for cause, size in commonest
        ]
        return Problems(causes, self._counts.total())
