"""Solving many problems in this process."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from matchsieve.in_process.problems import GivenProblem, as_problem
from matchsieve.in_process.solve import checked, options_of, solve_problem
from matchsieve.in_process.threads import mapped
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching, without_pairs
from matchsieve_workers.options import ONE_TO_ONE, Options
from matchsieve_workers.problems.node_numbers import COUNTS, are_left_out, node_numbers_of
from matchsieve_workers.solver import small
from matchsieve_workers.sources.blocks import as_floats

# A copy of this many cells stays in the processor's cache, and takes far longer than handing it to a thread.
_CELLS_PER_CALL = 2**19
_BAD_MEMBER = (ValueError, TypeError, TimeoutError, MemoryError)


class Matchings(Sequence[Matching]):
    """The answers in order. Those of a stack are kept as arrays, and each is made when it is asked for."""

    def __init__(
        self, count: int, made: dict[int, Matching], make: Callable[[int], Matching] | None = None
    ) -> None:
        self._places, self._made, self._make = range(count), made, make

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, index: int) -> Matching: ...

    @overload
    def __getitem__(self, index: slice) -> list[Matching]: ...

    def __getitem__(self, index: int | slice) -> Matching | list[Matching]:
        if isinstance(index, slice):
            return [self[place] for place in self._places[index]]
        place = self._places[index]
        return self._make(place) if self._make and place not in self._made else self._made[place]

    def __repr__(self) -> str:
        counts = Counter(optimal=len(self) - len(self._made)) + Counter(m.status for m in self._made.values())
        return (
            f"<Matchings: {', '.join(f'{count:,} {status}' for status, count in counts.items()) or 'none'}>"
        )


def solve_many(
    problems: Any,
    *,
    maximize: bool | None = None,
    method: str = "exact",
    k: float = 50,
    seed: int = 0,
    partial: bool = False,
    threshold: float | None = None,
    gap: float = 0.0,
    time_limit: float | None = None,
    row_capacity: Any = 1,
    col_capacity: Any = 1,
    row_minimum: Any = 0,
    col_minimum: Any = 0,
    row_mass: Any = None,
    col_mass: Any = None,
    row_unmatched: Any = None,
    col_unmatched: Any = None,
    threads: int = 1,
) -> Sequence[Matching]:
    """`solve` for each matrix of a 3-D array, or each problem of any iterable, with `solve`'s options.

    A member that is infeasible, or bad, gets the status "infeasible" or "failed" and a message; the others
    are solved all the same. `threads` solves members side by side, with the same answers at any count.

    Raises:
        ValueError: for bad options.
    """
    numbers = {
        "row_capacity": row_capacity,
        "col_capacity": col_capacity,
        "row_minimum": row_minimum,
        "col_minimum": col_minimum,
        "row_mass": row_mass,
        "col_mass": col_mass,
        "row_unmatched": row_unmatched,
        "col_unmatched": col_unmatched,
    }
    threads = checked(threads)
    is_plain = _are_plain(numbers, method)
    stopped = threading.Event()

    def options_for(default: bool) -> Options:
        return options_of(
            default if maximize is None else maximize, method, k, seed, partial, threshold, gap, time_limit
        )

    def solve_one(given: Any) -> Matching:
        try:
            problem = given.read() if isinstance(given, _Member) else as_problem(given)
            options = options_for(problem.maximize)
            return solve_problem(problem, options, numbers, Control(options.time_limit, stopped.is_set))
        except _BAD_MEMBER as error:
            return without_pairs("failed", str(error) or type(error).__name__)

    options = options_for(True)
    if (stack := _as_stack(problems)) is None:
        if threads > 1 and not isinstance(problems, list | tuple | np.ndarray):
            problems = map(_snapshot, problems)
        answers = dict(enumerate(mapped(solve_one, problems, threads, stopped)))
        return Matchings(len(answers), answers)
    count = stack.weights.shape[0]
    make = None
    left = list(range(count))
    if stack.kind == "dense" and is_plain and small.is_small(stack.weights.shape, options):
        solved, seconds = _solve_small(stack.weights, options, threads)
        left = np.flatnonzero(np.isnan(solved.numbers[:, -1])).tolist()

        def make(place: int) -> Matching:
            return solved.matching(place, options, seconds, stack.labels)

    members = (_Member(stack, place) for place in left)
    return Matchings(count, dict(zip(left, mapped(solve_one, members, threads, stopped), strict=True)), make)


def _are_plain(numbers: Mapping[str, Any], method: str) -> bool:
    """Whether they leave every member one to one. What is wrong for all members is refused here."""
    if are_left_out(numbers):
        return True
    are_scalars = all(value is None or np.isscalar(value) for value in numbers.values())
    is_plain = are_scalars and node_numbers_of((1, 1), **numbers) is None
    has_reals = any(value is not None for name, value in numbers.items() if name not in COUNTS)
    if method == "sample" and not is_plain and (are_scalars or has_reals):
        raise InputError(ONE_TO_ONE)
    return is_plain


class _Member(NamedTuple):
    """Read only when it is solved, so that a bad chunk costs one member."""

    stack: GivenProblem
    place: int

    def read(self) -> GivenProblem:
        stack, place = self
        if stack.kind == "dense":
            return stack._replace(weights=stack.weights[place])
        from matchsieve_workers.stores.reading import StoredArray

        weights = StoredArray(stack.weights).read_members(place, place + 1)[0]
        return stack._replace(kind="dense", weights=weights)


def _snapshot(given: Any) -> Any:
    """A generator may refill its buffer for the next member while this one waits for a thread."""
    try:
        return as_problem(given).copied()
    except _BAD_MEMBER:
        return given


def _as_stack(problems: Any) -> GivenProblem | None:
    if isinstance(problems, Mapping):
        raise InputError(
            "solve_many takes a 3-D array or an iterable of problems; pass the mapping's values()."
        )
    if not hasattr(problems, "shape") or (len(problems.shape) == 1 and problems.dtype == object):
        return None
    if len(problems.shape) != 3:
        raise InputError(
            "solve_many takes a 3-D array or an iterable of problems, not the shape "
            f"{tuple(problems.shape)}; "
            "for one problem, use solve."
        )
    return as_problem(problems, allow_stack=True)


def _solve_small(stack: np.ndarray, options: Options, threads: int) -> tuple[small.Solved, float]:
    """And the seconds that each took."""
    start = time.perf_counter()
    count, n, m = stack.shape
    solved = small.Solved.blank(count, n, m)
    step = max(1, _CELLS_PER_CALL // (n * m))
    is_integer = stack.dtype.kind != "f"

    def solve_part(first: int) -> None:
        part = slice(first, first + step)
        out = small.Solved(*(array[part] for array in solved))
        small.solve_small(
            as_floats(stack[part]), options.sign, options.outside, is_integer, options.partial, out
        )

    firsts = range(0, count, step)
    list(mapped(solve_part, firsts, min(threads, len(firsts)), threading.Event()))
    return solved, (time.perf_counter() - start) / max(1, count)
