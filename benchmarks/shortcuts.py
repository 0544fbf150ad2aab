"""Each shortcut, switched off on every kind of problem on which it fires."""

import time
from collections import defaultdict
from collections.abc import Collection

from scipy.sparse import issparse

import catalogue
from matchsieve.datasets.scipy_sparse import as_edges
from matchsieve_workers.control import Cancelled, Control, Shortcut
from matchsieve_workers.options import Options
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve
from measuring import Table, one_core, verdict

LEAST_GAIN = 1.3
# A solve is stopped once it has shown such a gain, and that shortcut is tried no further.
_PLAIN_GAIN = 3


def _seconds(problem: Problem, without: Collection[Shortcut], most: float = 1e9) -> tuple[float, Control]:
    start = time.process_time()
    control = Control(cancelled=lambda: time.process_time() - start > most, without=without)
    try:
        assert solve(problem, control).status == "optimal"
    except Cancelled:
        return most, control
    return time.process_time() - start, control


@one_core()
def gains() -> Table:
    found: dict[Shortcut, list[tuple[float, str]]] = defaultdict(list)
    for name, arguments in catalogue.problems():
        weights = arguments.pop("weights")
        options = Options(arguments.pop("maximize"), threshold=arguments.pop("threshold", None))
        numbers = node_numbers_of(weights.shape, **arguments)
        problem = Problem(as_edges(weights) if issparse(weights) else weights, options, numbers)
        (first, control), (second, _) = _seconds(problem, ()), _seconds(problem, ())
        usual = min(first, second)
        for shortcut in Shortcut:
            if control.counters[shortcut] and max(found[shortcut], default=(0,))[0] < _PLAIN_GAIN:
                gain = _seconds(problem, [shortcut], 1.01 * _PLAIN_GAIN * usual)[0] / usual
                # A gain counts only if it shows twice, since the first may be noise or a compilation.
                again = (
                    _seconds(problem, [shortcut], 1.01 * _PLAIN_GAIN * usual)[0] / usual
                    if gain > LEAST_GAIN
                    else gain
                )
                found[shortcut].append((min(gain, again), name))
    table = [["Shortcut", "Largest gain", "On", "Target"]]
    for shortcut in Shortcut:
        gain, name = max(found[shortcut], default=(1.0, "none"))
        shown = f"over {_PLAIN_GAIN}x" if gain >= _PLAIN_GAIN else f"{gain:.1f}x"
        table.append([f"`{shortcut}`", shown, name, verdict(f"{LEAST_GAIN}x", gain >= LEAST_GAIN)])
    return table
