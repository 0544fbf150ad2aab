"""Solving many problems in this process."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, overload

import numpy as np

from matchsieve.in_process.problems import Problem, as_problem
from matchsieve.in_process.solve import checked, options_of, solve_problem
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching, without_pairs
from matchsieve_workers.options import ONE_TO_ONE, Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver import small
from matchsieve_workers.sources.blocks import as_floats

# A copy of this many cells stays in the processor's cache, and takes far longer than handing it to a thread.
_CELLS_PER_CALL = 2**19

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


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
    threads: int = 1,
) -> Sequence[Matching]:
    """`solve` for each matrix of a 3-D array, or each problem of any iterable, with `solve`'s options.

    A member that is infeasible, or bad, gets the status "infeasible" or "failed" and a message; the others
    are solved all the same. `threads` solves members side by side, with the same answers at any count.

    Raises:
        ValueError: for bad options.
    """
    counts, threads = (row_capacity, col_capacity, row_minimum, col_minimum), checked(threads)
    is_plain = all(np.isscalar(count) for count in counts) and node_numbers_of((1, 1), *counts) is None
    if method == "sample" and not is_plain and all(map(np.isscalar, counts)):
        raise InputError(ONE_TO_ONE)

    def options_for(default: bool) -> Options:
        return options_of(
            default if maximize is None else maximize, method, k, seed, partial, threshold, gap, time_limit
        )

    def solve_one(given: Any) -> Matching:
        try:
            problem = given() if isinstance(given, _Member) else as_problem(given)
            return solve_problem(problem, options_for(problem.maximize), counts)
        except (ValueError, TypeError, TimeoutError, MemoryError) as error:
            return without_pairs("failed", str(error) or type(error).__name__)

    options = options_for(True)
    if (stack := _as_stack(problems)) is None:
        answers = dict(enumerate(_mapped(solve_one, problems, threads)))
        return Matchings(len(answers), answers)
    count, make = stack.weights.shape[0], None
    left = np.arange(count)
    if stack.kind == "dense" and is_plain and small.is_small(stack.weights.shape, options):
        solved, seconds = _solve_small(stack.weights, options, threads)
        left = np.flatnonzero(np.isnan(solved.numbers[:, -1]))

        def make(place: int) -> Matching:
            return solved.matching(place, options, seconds, stack.labels)

    members = (_Member(stack, place) for place in left.tolist())
    return Matchings(count, dict(zip(left.tolist(), _mapped(solve_one, members, threads), strict=True)), make)


class _Member:
    """Read only when it is solved, so that a bad chunk costs one member."""

    def __init__(self, stack: Problem, place: int) -> None:
        self._stack, self._place = stack, place

    def __call__(self) -> Problem:
        stack, place = self._stack, self._place
        if stack.kind == "dense":
            return stack._replace(weights=stack.weights[place])
        from matchsieve_workers.stores.reading import StoredArray

        return stack._replace(
            kind="dense", weights=StoredArray(stack.weights).read_members(place, place + 1)[0]
        )


def _as_stack(problems: Any) -> Problem | None:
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
    (count, n, m), start = stack.shape, time.perf_counter()
    solved, step = small.Solved.blank(count, n, m), max(1, _CELLS_PER_CALL // (n * m))
    firsts, is_integer = iter(range(0, count, step)), stack.dtype.kind != "f"

    def work(_: int) -> None:
        for first in firsts:
            part = slice(first, first + step)
            out = small.Solved(*(array[part] for array in solved))
            small.solve_small(
                as_floats(stack[part]), options.sign, options.outside, is_integer, options.partial, out
            )

    helpers = min(threads, -(-count // step)) - 1
    with ThreadPoolExecutor(max(1, helpers)) as pool:
        others = pool.map(work, range(helpers))
        work(0)
        list(others)
    return solved, (time.perf_counter() - start) / max(1, count)


def _mapped(
    function: Callable[[_Item], _Outcome], items: Iterable[_Item], threads: int
) -> Iterator[_Outcome]:
    """Takes only a few items ahead, since a generator may make large ones."""
    if threads == 1:
        yield from map(function, items)
        return
    ahead: deque[Future[_Outcome]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            ahead.append(pool.submit(function, item))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        yield from (future.result() for future in ahead)
