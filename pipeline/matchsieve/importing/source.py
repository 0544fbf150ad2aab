"""What a reader is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.settings import Settings


@dataclass
class OpenFile:
    """A file being read, or a folder of Parquet parts."""

    path: Path
    settings: Settings
    size: int
    advance: Callable[[float], None]
    notes: list[str] = field(default_factory=list)
    """What the user should know about how it was understood."""
    honoured: set[str] = field(default_factory=set)
    """The settings that had a say in that, so that none is ignored without a word."""
    taken_sheets: set[str] = field(default_factory=set)
    """Those that options name for another purpose, in lower case."""
    own_numbers: dict[str, str] = field(default_factory=dict)
    """The options that name one of its columns or rows for a number for each node."""
    waived: list[Doubt] = field(default_factory=list)
    with_details: bool = False
    """Whether to keep the columns that are left out, for the answer to show."""
    siblings: int = 1
    """How many instances its current table holds."""
    progress: float = 0.0

    def reach(self, fraction: float) -> None:
        if fraction > self.progress:
            self.advance((fraction - self.progress) * self.size)
            self.progress = fraction

    def honour(self, *settings: str) -> None:
        self.honoured.update(settings)

    def doubt(self, doubt: Doubt, *, is_settled: bool) -> None:
        """Stop, or if an option has settled the matter, leave a note."""
        if not is_settled:
            raise doubt
        self.waived.append(doubt)
        finding = doubt.finding.removeprefix(f"{self.path}: ")
        self.notes.append(f"{finding}, and is read as the options say")


def why_not_a_matrix(shape: Sequence[int], dtype: np.dtype) -> str | None:
    if dtype.hasobject:
        return "it holds Python objects, which are never loaded"
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        return f"it holds {dtype}, not integers or floats of up to 64 bits"
    if len(shape) not in (2, 3):
        return f"it is {len(shape)}-D, not a 2-D matrix or a 3-D stack"
    return None
