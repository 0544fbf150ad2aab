"""What a line of a matrix shows, beside the others, when it holds no weights.

A pattern counts when weights would seldom show it by chance. The chance that a cell has a given value is
taken from the other cells: how often they have it, or how many values their range holds.
"""

from collections.abc import Callable, Iterator

import numpy as np

_SUMMARIES: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.nansum,
    "mean": np.nanmean,
    "minimum": np.nanmin,
    "maximum": np.nanmax,
    "range": lambda lines, axis: np.nanmax(lines, axis) - np.nanmin(lines, axis),
}
# Whole numbers this many times as large as every other cell are ids, or amounts of another kind.
_MAGNITUDE = 5
_MOST_DECIMALS = 6


def summary(line: np.ndarray, others: np.ndarray) -> tuple[str, float] | None:
    """Which function of the others the line is, and the chance of that."""
    known = np.isfinite(line) & (np.isfinite(others).sum(axis=0) > 1)
    line, others = line[known], others[:, known]
    if len(line) < 2 or (others == line).all(axis=1).any():
        return None
    others = np.where(np.isfinite(others), others, np.nan)
    step = _step(line)
    for kind, function in _SUMMARIES.items():
        # Of two lines and their sum, each is the range of the others.
        if kind == "range" and len(others) < 3:
            continue
        expected = function(others, axis=0)
        # Totals are rounded, or are sums of what was rounded afterwards.
        slack = {"sum": step * len(others) / 2 * (step < 1), "mean": step / 2}.get(kind, 0)
        slack += 1e-6 * np.abs(expected)
        if (np.abs(line - expected) <= slack).all():
            return kind, _chance(line, others, max(step, 2 * float(np.min(slack))))
    return None


def subtotals(lines: np.ndarray) -> Iterator[tuple[int, float]]:
    """The lines that are the sum of several just before them, and the chance of that."""
    running = np.cumsum(np.vstack([np.zeros(lines.shape[1]), np.nan_to_num(lines)]), axis=0)
    starts: dict[bytes, int] = {}
    for place, line in enumerate(np.nan_to_num(lines)):
        starts[(running[place].round(_MOST_DECIMALS) + 0).tobytes()] = place
        start = starts.get(((running[place] - line).round(_MOST_DECIMALS) + 0).tobytes(), place)
        if place - start > 1:
            yield place, _chance(line, np.delete(lines, place, axis=0), _step(line))


def running_number(line: np.ndarray, others: np.ndarray) -> float:
    """The chance of its counting up, or 1 if it does not. In a table of ranks every line may."""
    if len(line) < 2 or not is_whole(line) or (np.diff(line) != 1).any():
        return 1
    is_like_others = (np.ptp(np.diff(others), axis=1) == 0).any() and len(line) > 2
    if is_like_others or np.isin(others, line).mean() > 0.5:
        return 1
    return _chance(line if line[0] in (0, 1) else line[1:], others, 1)


def other_magnitude(line: np.ndarray, others: np.ndarray) -> float:
    """The chance of whole numbers that lie apart from the rest, or 1 if it has none."""
    line, cells = line[~np.isnan(line)], others[np.isfinite(others)]
    if len(line) < 2 or len(cells) < 4 or not is_whole(line) or not line.any():
        return 1
    sizes = np.abs(cells)
    whole_share = (np.count_nonzero(cells == np.round(cells)) + 1) / (len(cells) + 2)
    # One large number throughout is a penalty.
    is_above = line.min() > sizes.max() and np.ptp(line) > 0
    # Everybody's first choice is just below the other ranks.
    is_below = line.max() + (np.ptp(line) == 0) < cells.min()
    typical = np.median(sizes)
    is_far = (is_above and line.min() > _MAGNITUDE * max(typical, sizes.max() / 2)) or (
        is_below and _MAGNITUDE * line.max() < typical
    )
    # The cells' order is one of all the ways to choose the line's places among theirs.
    by_order = float(np.prod(np.arange(1, len(line) + 1) / (len(cells) + np.arange(1, len(line) + 1))))
    chance = by_order * (0.01 if is_far else 1) if is_above or is_below else 1
    chance *= whole_share ** len(line) if whole_share < 0.2 and np.ptp(line) + is_above + is_below else 1
    # A machine may just be the slowest at everything.
    return chance if is_far or whole_share < 0.2 else max(chance, 0.01)


def lies_apart(line: np.ndarray, others: np.ndarray) -> bool:
    """A weaker sign, for a line whose place or name is odd: it alone has fractions, or lies out of range."""
    cells = others[np.isfinite(others)]
    if len(line) < 3 or len(cells) < 2 * len(line) or not np.isfinite(line).all():
        return False
    has_fractions = is_whole(cells) and 2 * np.count_nonzero(line != np.round(line)) > len(line)
    return bool(has_fractions or ((line < cells.min()) | (line > cells.max())).all())


def breaks_ranking(line: np.ndarray, others: np.ndarray) -> bool:
    """Whether it alone is no ranking."""

    def is_ranking(values: np.ndarray) -> bool:
        ranks = np.sort(values[~np.isnan(values)])
        return len(ranks) > 1 and bool((ranks == np.arange(len(ranks)) + 1).all())

    is_count = len(line) > 2 and is_whole(line)
    return len(others) > 2 and is_count and not is_ranking(line) and all(map(is_ranking, others))


def are_margins(values: np.ndarray) -> bool:
    """Whether the last row and column are like supply and demand: they balance, or dwarf the rest."""
    row, column, body = values[-1, :-1], values[:-1, -1], values[:-1, :-1]
    if min(body.shape) < 2 or np.isnan(row).any() or np.isnan(column).any() or np.isnan(body).all():
        return False
    corner = values[-1, -1]
    is_above = min(row.min(), column.min()) > np.nanmax(body)
    if not np.isnan(corner):
        return bool(is_above and corner == row.sum() == column.sum())
    # Small numbers balance by chance.
    is_balanced = row.sum() == column.sum() > 3 * len(row) and not np.isnan(body).any()
    return bool(is_above or is_balanced)


def is_whole(values: np.ndarray) -> bool:
    return bool((np.isfinite(values) & (values >= 0) & (values == np.round(values))).all())


def _step(values: np.ndarray) -> float:
    """That of the last decimal shown."""
    decimals = next(
        (n for n in range(_MOST_DECIMALS) if (np.round(values, n) == values).all()), _MOST_DECIMALS
    )
    return 10.0**-decimals


def _chance(line: np.ndarray, others: np.ndarray, step: float) -> float:
    cells = others[np.isfinite(others)]
    if not len(cells):
        return 1
    is_round = step == 1 and is_whole(cells)
    step = max(1, int(np.gcd.reduce(np.minimum(cells, 2.0**53).astype(np.int64)))) if is_round else step
    at_least = step / (np.ptp(cells) + step)
    shares = [(np.count_nonzero(np.abs(cells - value) < step) - 1) / len(cells) for value in line[:30]]
    return float(np.prod(np.maximum(shares, at_least)))
