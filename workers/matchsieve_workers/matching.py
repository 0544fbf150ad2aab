"""The answer to one instance."""

from dataclasses import dataclass

import numpy as np

STATUSES = ("pending", "optimal", "feasible", "infeasible", "failed")
"""A status is stored as its place here."""

PENDING, OPTIMAL, FEASIBLE, INFEASIBLE, FAILED = range(len(STATUSES))

ROOT_NAME = "/"
"""The name of a matrix that has no path."""

NO_INDICES = np.empty(0, np.int64)
NO_INDICES.flags.writeable = False


@dataclass(slots=True, eq=False)
class Matching:
    """Row `rows[k]` is paired with column `cols[k]`.

    `status` is "optimal" (proven by the duals), "feasible" (`bound` says how good the optimum could be),
    "infeasible", "failed" or "pending". Where the shorter side cannot all be matched, `hall_rows` and
    `hall_cols` show why: those of the shorter side have no partners but the fewer ones of the other.
    """

    status: str
    rows: np.ndarray
    cols: np.ndarray
    weight: float
    bound: float
    row_duals: np.ndarray
    col_duals: np.ndarray
    passes: int
    edges: int
    seconds: float
    message: str
    hall_rows: np.ndarray
    hall_cols: np.ndarray


def without_pairs(status: str, message: str = "") -> Matching:
    duals = np.empty(0)
    return Matching(
        status,
        NO_INDICES,
        NO_INDICES,
        np.nan,
        np.nan,
        duals,
        duals,
        0,
        0,
        0.0,
        message,
        NO_INDICES,
        NO_INDICES,
    )
