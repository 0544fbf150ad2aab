"""`matchsieve compile`."""

import time

from matchsieve_workers.errors import InputError


def compile_kernels() -> None:
    """Compile every kernel now, so that no later solve on this machine waits for that."""
    from matchsieve.in_process.compiling import compile_everything
    from matchsieve_workers.kernels.compiling import CACHE_FOLDER

    if CACHE_FOLDER is None:
        raise InputError(
            "No cache folder can be written, so nothing would be kept; set NUMBA_CACHE_DIR to one."
        )
    start = time.perf_counter()
    compile_everything()
    print(f"All kernels are in {CACHE_FOLDER}, after {time.perf_counter() - start:.0f} s.")
