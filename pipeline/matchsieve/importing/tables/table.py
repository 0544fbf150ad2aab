"""What the formats of table have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple, Protocol

import numpy as np

from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.cells import Cells
from matchsieve.importing.text.numbers import NumberParser, Numbers

NARROW = 8
"""A table of up to so many columns might be a list of pairs, which takes more lines to tell."""


def sample_size(width: int) -> int:
    return 5000 if width <= NARROW else max(10, min(200, 200_000 // width))


class Hidden(NamedTuple):
    """What a sheet does not show: its rows by number, and its columns counted from 0."""

    lines: Set[int] = frozenset()
    columns: Set[int] = frozenset()


class LineBatch(Protocol):
    positions: np.ndarray
    """Of each line in the file, for messages."""

    def text(self, column: int) -> Cells: ...

    def select(self, kept: np.ndarray) -> "LineBatch": ...

    def numbers(self, columns: Sequence[int]) -> Numbers:
        """Line by line."""


class Table(ABC):
    source: OpenFile
    top: list[str]
    """The first line, which may be a header."""
    line: int = 0
    """Where that is."""
    top_is_header = False
    """Whether the format says so."""
    index_columns = 0
    """How many of the first columns the format marks as an index."""
    partition_columns: Sequence[int] = ()
    """Those by which the file was split into folders."""
    hidden = Hidden()
    left = 0
    """How many empty columns lie before it."""
    units: Sequence[str] = ()
    """Of each column, where a line of the header gives them."""
    parser: NumberParser | None = None
    """Of its weights, if they are text."""
    unit: str
    """What positions count."""

    @abstractmethod
    def sample(self, column: int) -> list[str]:
        """The first cells below the top."""

    @abstractmethod
    def batches(
        self, columns: Sequence[int], has_header: bool, has_labels: bool = True
    ) -> Iterator[LineBatch]:
        """Once only. With no labels, a line of empty cells may be a row of forbidden pairs."""

    @abstractmethod
    def describe(self, reading: str) -> str:
        """After the last batch."""

    def check_surroundings(self, has_header: bool, has_labels: bool) -> None:  # noqa: B027
        """Stop where what was left outside the table could be part of a matrix."""
