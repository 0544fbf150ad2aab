"""What a user's tables say about an instance, beyond its numbers and labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Wording:
    row: str | None = None
    col: str | None = None
    weight: str | None = None
    """The user's own headers, such as Student, Course and Rank."""
    row_details: dict[str, Sequence[str]] = field(default_factory=dict)
    col_details: dict[str, Sequence[str]] = field(default_factory=dict)
    """The other columns of their tables, by header, with a cell for each node."""
    pair_details: dict[str, Callable[[np.ndarray, np.ndarray], Sequence[str]]] = field(default_factory=dict)
    """Those that describe a pair. Each gives the cells of these rows and columns."""
    group: str | None = None
    """The header of the column whose values name the instances."""
    like_costs: str | None = None
    """Why smaller weights seem to be better, as a clause."""
    minimize: bool = False
    """Whether they are better by the table's nature, as with ranked choices."""
