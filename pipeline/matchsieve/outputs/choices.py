"""Weights that are ranks or scores: recognising them, and counting who got which."""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.matching import Matching
from matchsieve_workers.problems.edges import Edges

MOST_CELLS = 2**21
"""Ranks and scores come from people, and so in tables of modest size."""

_MOST_STEPS = 10
_MOST_RANKS = 30
_RANKING_SHARE = 0.8
"""Some people leave the form half filled in."""

_ORDINALS = ("First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth", "Tenth")


class AllowedPairs(NamedTuple):
    """The allowed pairs of a problem."""

    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray


class Choice(NamedTuple):
    label: str
    pairs: int


def cells_of(weights: object) -> AllowedPairs | None:
    """None unless the weights are a matrix or edges, and few."""
    if isinstance(weights, Edges) and len(weights.indices) <= MOST_CELLS:
        allowed = np.isfinite(weights.weights)
        return AllowedPairs(weights.rows()[allowed], weights.indices[allowed], weights.weights[allowed])
    if isinstance(weights, np.ndarray) and weights.size <= MOST_CELLS:
        values = np.asarray(weights)
        allowed = np.isfinite(values) & ~getattr(weights, "mask", np.False_)
        rows, cols = np.nonzero(allowed)
        return AllowedPairs(rows, cols, values[allowed])
    return None


def like_costs(cells: AllowedPairs) -> str | None:
    """Why the values suggest that smaller is better, as a clause."""
    if noun := who_ranks(cells):
        return f"each {noun}'s values look like ranks (1, 2, ...)"
    return (
        "the values look like distances (symmetric, with zeros down the diagonal)"
        if _is_metric(cells)
        else None
    )


def choices_of(cells: AllowedPairs, matching: Matching, highest_is_best: bool) -> list[Choice]:
    """Nothing, unless the weights are a few whole numbers that recur.

    Ranks count as they are written. Any other weight is placed among those of its own row.
    """
    if not len(steps := _steps(cells)) or not len(matching.rows):
        return []
    given = np.searchsorted(steps, cells.weights)
    got = np.searchsorted(steps, matching.pair_weights)
    if highest_is_best:
        given = len(steps) - 1 - given
        got = len(steps) - 1 - got
    is_offered = np.zeros((cells.rows.max() + 1, len(steps)), bool)
    is_offered[cells.rows, given] = True
    has_no_ties = is_offered.sum() == len(given)
    if not highest_is_best and steps[0] == 1 and (has_no_ties or who_ranks(cells)):
        return _counted(got, len(steps))
    places = is_offered.cumsum(axis=1, dtype=np.int8)
    return _counted(places[matching.rows, got] - 1, int(places.max()))


def choices_among(ranks: np.ndarray) -> list[Choice]:
    """Where only the pairs' own weights are known: if those run from 1 and recur."""
    if not _is_whole(ranks) or ranks.min() != 1 or ranks.max() > min(_MOST_STEPS, len(ranks)):
        return []
    return _counted(ranks.astype(int) - 1, int(ranks.max()))


def _steps(cells: AllowedPairs) -> np.ndarray:
    if not _is_whole(cells.weights):
        return np.empty(0)
    steps = np.unique(cells.weights).astype(float)
    most = _MOST_RANKS if len(steps) > _MOST_STEPS and who_ranks(cells) else _MOST_STEPS
    is_a_scale = steps[-1] - steps[0] == len(steps) - 1
    recurs = len(steps) < len(cells.weights) if is_a_scale else 2 * len(steps) <= len(cells.weights)
    return steps if recurs and 2 <= len(steps) <= most else steps[:0]


def _counted(places: np.ndarray, possible: int) -> list[Choice]:
    """Past the third, the choices that nobody came down to are left off."""
    return [
        Choice(f"{_ORDINALS[place]} choice" if place < len(_ORDINALS) else f"Choice {place + 1}", pairs)
        for place, pairs in enumerate(np.bincount(places, minlength=min(3, possible)).tolist())
    ]


def _is_whole(weights: np.ndarray) -> bool:
    return bool(len(weights)) and (weights.dtype.kind != "f" or bool((np.rint(weights) == weights).all()))


def who_ranks(cells: AllowedPairs) -> str | None:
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


def _is_metric(cells: AllowedPairs) -> bool:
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
