"""The memory of a thread's last decoded matrix, held a moment in case its next is of the same size.

The system clears new pages, which takes half as long as decoding into them.
"""

import threading

import numpy as np

_HOLD_SECONDS = 1.0
# No budget counts a spare, so it must fit in the margin that budgets leave.
_LARGEST_SHARE = 1 / 6
_held: dict[int, np.ndarray] = {}


def take(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    spare = _held.pop(threading.get_ident(), None)
    if spare is not None and (spare.shape, spare.dtype) == (shape, dtype):
        return spare
    del spare
    return np.empty(shape, dtype)


def hold(matrix: np.ndarray, budget: int) -> None:
    if matrix.nbytes > _LARGEST_SHARE * budget:
        return
    _held[threading.get_ident()] = matrix
    timer = threading.Timer(_HOLD_SECONDS, _held.pop, (threading.get_ident(), None))
    timer.daemon = True
    timer.start()
