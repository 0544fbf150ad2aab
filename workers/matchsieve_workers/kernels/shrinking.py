"""Scaling only the largest weights."""

import numpy as np

from matchsieve_workers.kernels.compiling import kernel


@kernel
def shrink(weights: np.ndarray, cut: float, exponent: int) -> None:
    """Multiply those beyond `cut` by a power of two, in two steps since it may be too small for a float."""
    first, second = 2.0 ** float(exponent // 2), 2.0 ** float(exponent - exponent // 2)
    for k in range(len(weights)):
        weight = weights[k]
        weights[k] = weight * first * second if abs(weight) > cut else weight
