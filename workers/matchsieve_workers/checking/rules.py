"""The rules again, for the verifier alone."""

from collections.abc import Iterator

import numpy as np

from matchsieve_workers.problems.rules import Rules

# Fewer rows are not worth a search of their own.
_FEWEST_ROWS = 64


class RuleCheck:
    def __init__(self, rules: Rules) -> None:
        self._limits = [(rule.rows, rule.cols, rule.limit) for rule in rules.within.values()]
        if rules.same:
            rows, cols = _ranks(list(rules.same.values()))
            self._limits.insert(0, (rows, cols, 0.0))

    def forbid(self, i: np.ndarray, j: np.ndarray, weights: np.ndarray) -> None:
        """NaN for each pair that breaks a rule. The indices are broadcast against each other."""
        for rows, cols, limit in self._limits:
            weights[np.abs(rows[i] - cols[j]) > limit] = np.nan

    def bands(
        self, rows: np.ndarray, cols: np.ndarray, rule: int = 0
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each of these rows once, in groups, with all of these columns that the rules may leave them."""
        if not len(rows) or not len(cols):
            return
        if rule == len(self._limits) or (rule and len(rows) <= _FEWEST_ROWS):
            yield rows, cols
            return
        row_values, col_values, limit = self._limits[rule]
        rows = rows[np.argsort(row_values[rows], kind="stable")]
        cols = cols[np.argsort(col_values[cols], kind="stable")]
        own, others = row_values[rows], col_values[cols]
        first = 0
        while first < len(rows):
            stop = int(np.searchsorted(own, own[first] + limit, "right"))
            stop = min(max(stop, first + _FEWEST_ROWS), len(rows))
            low, high = own[first], own[stop - 1]
            reach = limit + 1e-15 * (limit + max(abs(low), abs(high)))
            near = slice(np.searchsorted(others, low - reach), np.searchsorted(others, high + reach, "right"))
            yield from self.bands(rows[first:stop], cols[near], rule + 1)
            first = stop


def _ranks(columns: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """For the rows and the columns, numbers that are equal just where all of their values are."""
    joined = [np.concatenate(sides) for sides in columns]
    order = np.lexsort(joined)
    is_new = np.zeros(len(order), bool)
    for values in joined:
        in_order = values[order]
        is_new[1:] |= in_order[1:] != in_order[:-1]
    ranks = np.empty(len(order))
    ranks[order] = np.cumsum(is_new)
    return np.split(ranks, [len(columns[0][0])])
