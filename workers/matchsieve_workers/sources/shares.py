"""A source whose passes are divided, by whole strips of rows, among threads or workers.

A row's shortlist depends on its own strip alone, so the answer is the same for any number of shares.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.control import Control
from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.sources.blocks import Outcome, View
from matchsieve_workers.sources.passes import Sieve, Sieved
from matchsieve_workers.sources.sampling import SampledEdges, Sampling
from matchsieve_workers.sources.source import Source

STRIP = 1024

_UNTIMED = ("thinning", "shortlist_length", "column_cost", "always_warms_up")


class Reply(NamedTuple):
    found: Any
    cells_read: int


class Question(NamedTuple):
    """A call of one of a source's methods. It can be pickled, and holds nothing of the problem."""

    method: str
    arguments: tuple[Any, ...]

    def put_to(self, source: Source, control: Control) -> Reply:
        """Several threads may ask one source at once: each counts on a shallow copy."""
        own = copy(source)
        own.cells_read = 0
        timed = () if self.method in _UNTIMED else (control,)
        return Reply(getattr(own, self.method)(*self.arguments, *timed), own.cells_read)


class Traits(NamedTuple):
    shape: tuple[int, int]
    is_integer: bool
    in_memory: bool
    skips_cells: bool
    has_quick_cells: bool
    order: tuple[np.ndarray, np.ndarray] | None
    line: tuple[np.ndarray, np.ndarray] | None
    has_clusters: bool

    @classmethod
    def of(cls, source: Source) -> Traits:
        return cls(*(getattr(source, name) for name in cls._fields))


class Divided(Source):
    def __init__(self, traits: Traits, shares: int) -> None:
        self.shape, self.is_integer, self.in_memory, self.skips_cells, self._has_quick_cells = traits[:5]
        self.order, self.line, self.has_clusters = traits[5:]
        self.shares = shares

    @property
    def has_quick_cells(self) -> bool:
        return self._has_quick_cells

    @abstractmethod
    def ask(self, questions: Sequence[Question], control: Control) -> list[Reply]:
        """Put each question to the whole problem, wherever it is held."""

    def shortlists(self, sieve: Sieve, view: View, control: Control) -> Sieved:
        questions = []
        for rows in self._cut(view.shape_in(self.shape)[0]):
            ceiling = None if sieve.ceiling is None else sieve.ceiling[rows]
            part = replace(sieve, tie_start=sieve.tie_start[rows], ceiling=ceiling)
            questions.append(Question("shortlists", (part, view.select(rows, None))))
        parts = self._found(questions, control)
        far_edges = None if parts[0].far_edges is None else _stacked([part.far_edges for part in parts])
        floor = np.concatenate([part.floor for part in parts])
        return Sieved(_stacked([part.graph for part in parts]), floor, sieve.price, far_edges)

    def column_minima(self, factor: float, row_dual: np.ndarray, view: View, control: Control) -> np.ndarray:
        views = [view.select(None, cols) for cols in self._cut(view.shape_in(self.shape)[1])]
        questions = [Question("column_minima", (factor, row_dual, part)) for part in views]
        return np.concatenate(self._found(questions, control))

    def column_degrees(self, view: View, control: Control) -> np.ndarray:
        return self._whole("column_degrees", view, control=control)

    def thinning(self, view: View, most_edges: int) -> float:
        return self._whole("thinning", view, most_edges)

    def on_copy(self, work: Callable[[Source], Outcome], view: View, control: Control) -> Outcome:
        return self._whole("on_copy", work, view, control=control)

    def sample(self, wanted: Sampling, view: View, control: Control) -> SampledEdges | None:
        return self._whole("sample", wanted, view, control=control)

    def cells(self, rows: np.ndarray, cols: np.ndarray, view: View, control: Control) -> np.ndarray | None:
        return self._whole("cells", rows, cols, view, control=control)

    def column_marks(self, view: View, control: Control) -> np.ndarray | None:
        return self._whole("column_marks", view, control=control)

    def shortlist_length(self, rows: int) -> float:
        return self._whole("shortlist_length", rows)

    def column_cost(self, view: View) -> float:
        return self._whole("column_cost", view)

    def always_warms_up(self, view: View) -> bool:
        return self._whole("always_warms_up", view)

    def _whole(self, method: str, *arguments: Any, control: Control | None = None) -> Any:
        return self._found([Question(method, arguments)], control or Control())[0]

    def _cut(self, length: int) -> list[np.ndarray]:
        strips = -(-length // STRIP)
        cuts = np.unique(np.linspace(0, strips, self.shares + 1).round().astype(int)) * STRIP
        return [np.arange(start, min(stop, length)) for start, stop in pairwise(cuts)] or [np.arange(0)]

    def _found(self, questions: Sequence[Question], control: Control) -> list[Any]:
        replies = self.ask(questions, control)
        self.cells_read += sum(reply.cells_read for reply in replies)
        return [reply.found for reply in replies]


class Threaded(Divided):
    def __init__(self, source: Source, threads: int) -> None:
        super().__init__(Traits.of(source), threads)
        self.source = source

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Source | None:
        return self.source.mapped(function)

    def ask(self, questions: Sequence[Question], control: Control) -> list[Reply]:
        if len(questions) == 1:
            return [questions[0].put_to(self.source, control)]
        with ThreadPoolExecutor(len(questions)) as pool:
            return list(pool.map(lambda question: question.put_to(self.source, control), questions))


def _stacked(parts: Sequence[Graph]) -> Graph:
    counts = np.concatenate([[0], *(np.diff(part.start) for part in parts)])
    _, cols, costs = zip(*parts, strict=True)
    return Graph(np.cumsum(counts), np.concatenate(cols), np.concatenate(costs))
