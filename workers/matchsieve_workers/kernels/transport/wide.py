"""Arithmetic in twice the precision of float64."""

import numpy as np

from matchsieve_workers.kernels.compiling import helper

Wide = tuple[float, float]
"""The nearest float, and the rest."""


@helper
def wide_sum(first: Wide, second: Wide) -> Wide:
    """By Knuth's two-sum."""
    summed = first[0] + second[0]
    taken = summed - first[0]
    lost = (first[0] - (summed - taken)) + (second[0] - taken) + (first[1] + second[1])
    nearest = summed + lost
    return nearest, lost - (nearest - summed)


@helper
def wide_total(values: np.ndarray) -> Wide:
    total = 0.0, 0.0
    for value in values:
        total = wide_sum(total, (value, 0.0))
    return total


@helper
def negated(number: Wide) -> Wide:
    return -number[0], -number[1]


@helper
def is_less(first: Wide, second: Wide) -> bool:
    return (first[0] < second[0]) | ((first[0] == second[0]) & (first[1] < second[1]))
