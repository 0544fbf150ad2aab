"""Importing this loads all that a worker needs, so that workers forked afterwards start at once."""

import gc
import sys

from matchsieve.quick_imports import collector_paused

with collector_paused():
    import distributed  # noqa: F401
    import numpy as np

    from matchsieve_workers.control import Control
    from matchsieve_workers.kernels.compiling import is_cache_cold
    from matchsieve_workers.options import Options
    from matchsieve_workers.solver.problem import Problem
    from matchsieve_workers.solver.solve import solve
    from matchsieve_workers.task import array_solver, batch_tasks, group_solver, run_checker, share_tasks  # noqa: F401

    if not is_cache_cold():
        # Numba sets itself up on the first call. Half of that is finding a BLAS, which no kernel uses.
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        try:
            solve(Problem(np.ones((1, 1), np.float32), Options()), Control())
        finally:
            del sys.modules["scipy.linalg"]
    # The collector would otherwise touch, and so copy, every page that the workers share.
    gc.freeze()
