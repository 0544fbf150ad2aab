"""Importing this loads all that a worker needs, so that workers forked afterwards start at once."""

import gc

from matchsieve.quick_imports import collector_paused

with collector_paused():
    import distributed  # noqa: F401
    import numpy as np

    from matchsieve_workers.control import Control
    from matchsieve_workers.kernels.compiling import is_cache_cold
    from matchsieve_workers.options import Options
    from matchsieve_workers.solver.problem import Problem
    from matchsieve_workers.solver.solve import solve
    from matchsieve_workers.task import batch_tasks, share_tasks, totals_checker  # noqa: F401

    if not is_cache_cold():
        # Numba sets itself up on the first call.
        solve(Problem(np.ones((1, 1), np.float32), Options()), Control())
    # The collector would otherwise touch, and so copy, every page that the workers share.
    gc.freeze()
