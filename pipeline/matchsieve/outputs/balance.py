"""Covariate balance: how far the rows' features lie from the columns', before and after matching.

The measure is Rosenbaum and Rubin's standardised mean difference. Both differences are divided by the same
spread, the root of the mean of the two sides' variances before matching, so that only the means move.
"""

from typing import NamedTuple

import numpy as np

from matchsieve.outputs.answers import Handout


class Balance(NamedTuple):
    feature: str
    before: float
    after: float
    """NaN where the feature is constant on each side, and differs between them."""
    means: tuple[float, float, float, float]
    """Of the rows and the columns, before and then after."""


def balance(answer: Handout) -> list[Balance]:
    """Nothing, unless the answer pairs points with named features."""
    points = answer.points
    if points is None or not points.features or points.metric == "haversine" or not len(answer.matching.rows):
        return []
    tables = points.rows, points.cols
    before = [side.limit if answer.has_masses else np.ones(len(side.limit)) for side in answer.sides]
    means = [
        _mean(table, weights) for table, weights in zip(tables * 2, before + _after(answer), strict=True)
    ]
    variances = map(_variance, tables, before, means)
    spread = np.sqrt(sum(variances) / 2)
    differences = _standardised(means[0] - means[1], spread), _standardised(means[2] - means[3], spread)
    figures = np.column_stack([*differences, *means]).tolist()
    return [
        Balance(feature, line[0], line[1], tuple(line[2:]))
        for feature, line in zip(points.features, figures, strict=True)
    ]


def _after(answer: Handout) -> list[np.ndarray]:
    """Each matched row counts once, and its partners share that. With masses, the amounts count."""
    found = answer.matching
    shares = found.amounts if answer.has_masses else 1 / answer.sides[0].used[found.rows]
    return [np.bincount(side.ends, shares, len(side.limit)) for side in answer.sides]


def _mean(table: np.ndarray, weights: np.ndarray) -> np.ndarray:
    # From the first point, so that a constant feature has exactly its own value for a mean.
    origin = table[0].astype(float)
    return origin + weights @ (table - origin) / weights.sum()


def _variance(table: np.ndarray, weights: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """With equal weights, the sample variance."""
    shares = weights / weights.sum()
    return shares @ (table - mean) ** 2 / ((1 - shares @ shares) or 1)


def _standardised(difference: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return np.divide(difference, spread, out=np.where(difference == 0, 0.0, np.nan), where=spread > 0)
