"""Solve assignment problems in bulk, with proof of optimality."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from matchsieve_workers import __version__

if TYPE_CHECKING:
    from matchsieve.in_process.solve import linear_sum_assignment, solve
    from matchsieve.job.run import run
    from matchsieve.outputs.results import Results, open_results
    from matchsieve_workers.matching import Matching
    from matchsieve_workers.points import Points

__all__ = [
    "Matching",
    "Points",
    "Results",
    "__version__",
    "linear_sum_assignment",
    "open_results",
    "run",
    "solve",
]

# Imported on first use: `solve` must not pay for Dask, nor `--help` for NumPy.
_HOMES = {
    "Matching": "matchsieve_workers.matching",
    "Points": "matchsieve_workers.points",
    "Results": "matchsieve.outputs.results",
    "linear_sum_assignment": "matchsieve.in_process.solve",
    "open_results": "matchsieve.outputs.results",
    "run": "matchsieve.job.run",
    "solve": "matchsieve.in_process.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'matchsieve' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
