"""From anything that `solve` takes to a problem of one of the four kinds, with its labels."""

import sys
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.matching import Labels


class Problem(NamedTuple):
    kind: str
    """ "dense", "zarr", "sparse" or "points"."""
    weights: Any
    """A NumPy array of real numbers, maybe masked; a zarr array; a SciPy sparse matrix; or `Points`."""
    row_labels: Any = None
    col_labels: Any = None
    member_labels: Any = None
    notes: tuple[str, ...] = ()
    """What was assumed in reading it."""

    @property
    def labels(self) -> Labels:
        return self.row_labels, self.col_labels

    @property
    def maximize(self) -> bool:
        """The direction if none is given."""
        return self.weights.maximize if self.kind == "points" else True


def as_problem(given: Any, *, allow_stack: bool = False) -> Problem:
    problem = _read(given)
    if problem.kind == "points":
        return problem
    weights = problem.weights
    if weights.ndim != 2 and not (allow_stack and weights.ndim == 3 and problem.kind != "sparse"):
        raise ValueError(f"Weights must be a 2-D matrix, not of shape {weights.shape}.")
    if weights.dtype.kind not in "fiub":
        raise ValueError(f"Weights must be real numbers, not {weights.dtype}.")
    return problem


def is_instance(given: Any, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, this is none of its objects."""
    return isinstance(given, getattr(sys.modules.get(module), name, ()))


def _read(given: Any) -> Problem:
    if is_instance(given, "matchsieve_workers.points", "Points"):
        return Problem("points", given, given.row_labels, given.col_labels)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given):
        return Problem("sparse", given)
    if is_instance(given, "zarr", "Array"):
        return Problem("zarr", given)
    labels = (given.index, given.columns) if is_instance(given, "pandas", "DataFrame") else (None, None)
    weights = given if isinstance(given, np.ndarray) else np.asarray(given)
    return Problem("dense", _from_objects(weights) if weights.dtype.kind == "O" else weights, *labels)


def _from_objects(weights: np.ndarray) -> np.ndarray:
    """Nested lists with None for a forbidden pair, or with integers too large for NumPy."""
    absent = np.equal(weights, np.array(None))
    present = np.where(absent, 0, weights)
    if any(isinstance(value, str | bytes) for value in present.flat):
        raise ValueError("Weights must be real numbers, not text.")
    try:
        numbers = np.array(present.tolist())
        return np.ma.array(numbers.astype(float) if numbers.dtype.kind == "O" else numbers, mask=absent)
    except (TypeError, OverflowError) as error:
        raise ValueError(f"Weights must be real numbers: {error}.") from None
