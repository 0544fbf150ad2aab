"""POT's `emd` and `emd2`, on NumPy input. The arguments keep POT's names, so that calls need no change."""

from typing import Any, NamedTuple

import numpy as np

from matchsieve.in_process.solve import solve
from matchsieve_workers.errors import InputError
from matchsieve_workers.solver.engines.transport.network import Masses
from matchsieve_workers.solver.engines.transport.small import solve_matrix

# POT wants the sums equal to six decimals, and its code for an optimum is 1.
_SUMS_APART = 1.5e-6
_OPTIMAL = 1


class Mismatch(InputError, AssertionError):
    """POT asserts that lengths and sums fit, so its callers catch an AssertionError."""


class _Answer(NamedTuple):
    cost: float
    pairs: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    duals: tuple[np.ndarray, np.ndarray] | None = None


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int | None = None,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """A drop-in for `ot.emd`: the plan that moves histogram `a` onto `b` at the least cost under `M`.

    An empty histogram stands for equal masses, and `b` is scaled to the sum of `a`. A sparse `M` gives a
    sparse plan. With `log` it returns the plan and a dict of "cost", "u", "v", "warning" and "result_code".
    It never stops early, and ignores `numItermax`, `numThreads` and `potentials_init`.

    Raises:
        ValueError: for a bad mass or cost, or if forbidden pairs leave no plan. Where lengths or sums do not
            fit, it is an AssertionError too.
    """
    a, b, costs, dtype = _as_problem(a, b, M)
    if b.ndim != 1:
        raise Mismatch(f"b has the shape {b.shape}. Only emd2 takes several histograms.")
    answer = _solve(a, _scaled(b, a, check_marginals), costs, True)
    plan = _plan(answer, costs, dtype)
    return (plan, _log(answer, a, b, center_dual, dtype)) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int | None = None,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """A drop-in for `ot.emd2`: the cost of the plan that `emd` gives.

    With `log` or `return_matrix` it returns the cost and the dict, in which the second puts the plan as "G".
    If `b` has a histogram in each column, it returns a list of such results. `processes` is ignored.
    """
    a, b, costs, dtype = _as_problem(a, b, M)

    def result_for(b: np.ndarray) -> Any:
        answer = _solve(a, _scaled(b, a, check_marginals), costs, log or return_matrix)
        if not log and not return_matrix:
            return answer.cost
        told = _log(answer, a, b, center_dual, dtype)
        return [answer.cost, {**told, "G": _plan(answer, costs, dtype)} if return_matrix else told]

    return result_for(b) if b.ndim == 1 else [result_for(histogram) for histogram in b.T]


def _as_problem(a: Any, b: Any, costs: Any) -> tuple[np.ndarray, np.ndarray, Any, np.dtype]:
    """With the type of the results, which is that of the first argument that is an array."""
    arrays = [given for given in (a, b, costs) if isinstance(given, np.ndarray) and given.size]
    costs = costs if hasattr(costs, "tocoo") else np.asarray(costs)
    if costs.ndim != 2 or costs.dtype.kind not in "fiub" or 0 in costs.shape:
        raise InputError(f"M must be a matrix of real numbers, not {costs.dtype} of shape {costs.shape}.")
    a, b = np.asarray(() if a is None else a), np.asarray(() if b is None else b)
    n, m = costs.shape
    dtype = (arrays[0] if arrays else a if a.size else b).dtype
    a = _histogram("a", a, n, 1)
    b = _histogram("b", b, m, 2)
    return a, b, costs, dtype


def _histogram(name: str, given: np.ndarray, length: int, most_axes: int) -> np.ndarray:
    if not given.size:
        return np.full(length, 1 / length)
    if not 1 <= given.ndim <= most_axes or len(given) != length:
        raise Mismatch(f"{name} has the shape {given.shape}, where M calls for {length:,} masses.")
    if given.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {given.dtype}.")
    masses = given.astype(np.float64, copy=False)
    if not 0 <= masses.min() <= masses.max() < np.inf:
        place = np.argwhere(~(np.isfinite(masses) & (masses >= 0)))[0].tolist()
        raise InputError(f"{name}{place} must be a finite mass of at least 0, not {masses[tuple(place)]:g}.")
    return masses


def _scaled(b: np.ndarray, a: np.ndarray, check_sums: bool) -> np.ndarray:
    wanted, found = a.sum(), b.sum()
    # Large sums differ by more than six decimals through rounding alone.
    if check_sums and abs(wanted - found) > max(_SUMS_APART, 1e-9 * wanted):
        raise Mismatch(f"a and b must have the same sum, not {wanted:.9g} and {found:.9g}.")
    if not wanted or not found:
        raise InputError(f"{'b' if wanted else 'a'} sums to zero, so there is nothing to move.")
    return b * (wanted / found)


def _solve(a: np.ndarray, b: np.ndarray, costs: Any, in_full: bool) -> _Answer:
    if isinstance(costs, np.ndarray):
        masses = Masses(a, b, np.full(len(a), np.inf), np.zeros(len(b)))
        if solved := solve_matrix(costs, 1.0, masses):
            cost = np.float64(solved.objective)
            return _Answer(cost, solved.pairs(), solved.duals(costs, masses)) if in_full else _Answer(cost)
    matching = solve(costs, maximize=False, row_mass=a, col_mass=b)
    if matching.status != "optimal":
        raise InputError(f"The problem is {matching.status} and has no proven optimum. {matching.message}")
    pairs = matching.rows, matching.cols, matching.amounts
    return _Answer(np.float64(matching.weight), pairs, (matching.row_duals, matching.col_duals))


def _plan(answer: _Answer, costs: Any, dtype: np.dtype) -> Any:
    assert answer.pairs is not None
    rows, cols, amounts = answer.pairs
    # POT cuts off fractions where the histogram holds integers.
    is_kept = dtype.kind == "f" or not (amounts % 1).any()
    amounts = amounts.astype(dtype) if is_kept else amounts
    if not isinstance(costs, np.ndarray):
        from scipy.sparse import coo_array

        return coo_array((amounts, (rows, cols)), shape=costs.shape)
    plan = np.zeros(costs.shape, amounts.dtype)
    plan[rows, cols] = amounts
    return plan


def _log(answer: _Answer, a: np.ndarray, b: np.ndarray, centre: bool, dtype: np.dtype) -> dict[str, Any]:
    assert answer.duals is not None
    u, v = answer.duals
    # Centred, each side's duals account for half of the cost.
    shift = (np.average(v, weights=b) - np.average(u, weights=a)) / 2 if centre else 0.0
    dtype = dtype if dtype.kind == "f" else np.dtype(np.float64)
    u, v = (u + shift).astype(dtype), (v - shift).astype(dtype)
    return {"cost": answer.cost, "u": u, "v": v, "warning": None, "result_code": _OPTIMAL}
