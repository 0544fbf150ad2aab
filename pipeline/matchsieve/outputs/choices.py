"""Weights that are ranks or scores: recognising them, and counting who got which."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchsieve_workers.problems.edges import Edges

MOST_CELLS = 2**21
"""Ranks and scores come from people, and so in tables of modest size."""

_MOST_STEPS = 10
_MOST_RANKS = 30
_RANKING_SHARE = 0.8
"""Some people leave the form half filled in."""

_ORDINALS = ("First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth", "Tenth")


class Cells(NamedTuple):
    """The allowed pairs of a problem."""

    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray


class Choice(NamedTuple):
    label: str
    weight: float
    pairs: int


def cells_of(weights: object) -> Cells | None:
    """None unless the weights are a matrix or edges, and few."""
    if isinstance(weights, Edges) and len(weights.indices) <= MOST_CELLS:
        allowed = np.isfinite(weights.weights)
        return Cells(weights.rows()[allowed], weights.indices[allowed], weights.weights[allowed])
    if isinstance(weights, np.ndarray) and weights.size <= MOST_CELLS:
        values = np.asarray(weights)
        allowed = np.isfinite(values) & ~getattr(weights, "mask", np.False_)
        rows, cols = np.nonzero(allowed)
        return Cells(rows, cols, values[allowed])
    return None


def like_costs(cells: Cells) -> str | None:
    """Why the values suggest that smaller is better, as a clause."""
    if noun := who_ranks(cells):
        return f"each {noun}'s values look like ranks (1, 2, ...)"
    return (
        "the values look like distances (symmetric, with zeros down the diagonal)"
        if _is_metric(cells)
        else None
    )


def steps_of(cells: Cells, maximize: bool) -> list[float]:
    """The distinct weights, best first, if they are a few whole numbers that recur."""
    if not _is_whole(cells.weights):
        return []
    steps = np.unique(cells.weights).tolist()
    most = _MOST_RANKS if len(steps) > _MOST_STEPS and who_ranks(cells) else _MOST_STEPS
    is_a_scale = steps[-1] - steps[0] == len(steps) - 1
    recurs = len(steps) < len(cells.weights) if is_a_scale else 2 * len(steps) <= len(cells.weights)
    if not (recurs and 2 <= len(steps) <= most):
        return []
    return steps[::-1] if maximize else steps


def ranks_among(weights: np.ndarray) -> list[float]:
    """The steps, where only the pairs' own weights are known: if those run from 1 and recur."""
    if not _is_whole(weights) or weights.min() != 1 or weights.max() > min(_MOST_STEPS, len(weights)):
        return []
    return list(range(1, int(weights.max()) + 1))


def choices(steps: Sequence[float], weights: np.ndarray) -> list[Choice]:
    """How many pairs have each step. Past the third, the steps that nobody came down to are left off."""
    counts = [int(np.count_nonzero(weights == step)) for step in steps]
    while len(counts) > 3 and not counts[-1]:
        counts.pop()
    return [
        Choice(f"{_ORDINALS[place]} choice" if place < len(_ORDINALS) else f"Choice {place + 1}", step, count)
        for place, (step, count) in enumerate(zip(steps, counts, strict=False))
    ]


def _is_whole(weights: np.ndarray) -> bool:
    return bool(len(weights)) and (weights.dtype.kind != "f" or bool((np.rint(weights) == weights).all()))


def who_ranks(cells: Cells) -> str | None:
    """The side whose nodes each give one 1 and one 2."""
    if not _is_whole(cells.weights):
        return None
    for noun, nodes in ("row", cells.rows), ("column", cells.cols):
        given = np.bincount(nodes)
        firsts, seconds = (np.bincount(nodes[cells.weights == rank], minlength=len(given)) for rank in (1, 2))
        rankings = np.count_nonzero((firsts == 1) & (seconds == 1))
        if rankings >= max(2, _RANKING_SHARE * np.count_nonzero(given > 1)):
            return noun
    return None


def _is_metric(cells: Cells) -> bool:
    on_diagonal = cells.rows == cells.cols
    if on_diagonal.sum() < 3 or cells.weights[on_diagonal].any() or (cells.weights[~on_diagonal] <= 0).any():
        return False
    # The cells are in order of rows, so this puts each where its mirror image is.
    mirrored = np.argsort(cells.cols, kind="stable")
    return (
        not on_diagonal.all()
        and np.array_equal(cells.rows[mirrored], cells.cols)
        and np.array_equal(cells.weights[mirrored], cells.weights)
    )
