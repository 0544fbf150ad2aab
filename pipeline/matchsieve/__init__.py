"""Solve assignment problems in bulk, with proof of optimality."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from matchsieve_workers import __version__

if TYPE_CHECKING:
    from matchsieve.in_process.drop_in import linear_sum_assignment
    from matchsieve.in_process.emd import emd, emd2
    from matchsieve.in_process.many import solve_many
    from matchsieve.in_process.pairwise import pairwise
    from matchsieve.in_process.points import Points
    from matchsieve.in_process.saving import save
    from matchsieve.in_process.solve import solve
    from matchsieve.job.run import run
    from matchsieve.outputs.results import Results, open_results
    from matchsieve_workers.matching import Matching

__all__ = [
    "Matching",
    "Points",
    "Results",
    "__version__",
    "emd",
    "emd2",
    "linear_sum_assignment",
    "open_results",
    "pairwise",
    "run",
    "save",
    "solve",
    "solve_many",
]

# Imported on first use: `solve` must not pay for Dask, nor `--help` for NumPy.
_HOMES = {
    "Matching": "matchsieve_workers.matching",
    "Points": "matchsieve.in_process.points",
    "Results": "matchsieve.outputs.results",
    "emd": "matchsieve.in_process.emd",
    "emd2": "matchsieve.in_process.emd",
    "linear_sum_assignment": "matchsieve.in_process.drop_in",
    "open_results": "matchsieve.outputs.results",
    "pairwise": "matchsieve.in_process.pairwise",
    "run": "matchsieve.job.run",
    "save": "matchsieve.in_process.saving",
    "solve": "matchsieve.in_process.solve",
    "solve_many": "matchsieve.in_process.many",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'matchsieve' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
