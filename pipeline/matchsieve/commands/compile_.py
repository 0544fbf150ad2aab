"""`matchsieve compile`."""

import time

from matchsieve_workers.errors import InputError


def compile_kernels() -> None:
    """Compile every kernel now, so that no later solve on this machine waits for that."""
    from matchsieve.in_process.compiling import compile_everything
    from matchsieve_workers.kernels.cache import cache_folders, unsaved

    start = time.perf_counter()
    compile_everything()
    if unsaved:
        raise InputError(
            f"Kernels could not be kept ({unsaved[0]}); set NUMBA_CACHE_DIR to a folder that can be written."
        )
    folders = " and ".join(map(str, cache_folders()))
    print(f"All kernels are in {folders}, after {time.perf_counter() - start:.0f} s.")
