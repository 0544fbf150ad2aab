"""Capacities, masses and unmatched weights as callers give them."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import matchsieve
from matchsieve_workers.problems.node_numbers import NUMBERS, NodeNumbers, checked_numbers, node_numbers_of

COSTS = pd.DataFrame([[4, 6, 9], [5, 3, 7]], ["Hull", "Leeds"], ["North", "South", "West"])


def test_the_table_and_the_fields_agree():
    assert tuple(NUMBERS) == NodeNumbers._fields


def test_a_side_without_masses_gets_equal_ones():
    numbers = node_numbers_of((2, 7), row_mass=[0.3, Decimal("0.7")])
    assert numbers.col_mass.tolist() == [1 / 7] * 7
    assert numbers.is_balanced and not numbers.columns_lead and not numbers.flipped().columns_lead


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_totals_that_agree_to_rounding_are_made_equal_once(dtype):
    rng = np.random.default_rng(0)
    for _ in range(20):
        rows, cols = (masses / masses.sum() for masses in (rng.random(n).astype(dtype) for n in (50, 70)))
        cols = pd.Series(cols * dtype(1 - 1e-10))
        stored = checked_numbers((50, 70), {"row_mass": rows, "col_mass": cols})
        assert stored["row_mass"].tolist() == rows.tolist()
        assert stored["col_mass"].sum() == pytest.approx(stored["row_mass"].sum(), rel=1e-14, abs=0)
        again = node_numbers_of((50, 70), **stored)
        assert again.is_balanced and again.col_mass.tolist() == stored["col_mass"].tolist()


def test_whole_masses_stay_whole():
    numbers = node_numbers_of((1, 2), row_mass=10**12 + 1, col_mass=[1, 10**12 - 1])
    assert numbers.col_mass.tolist() == [1, 10**12 - 1] and numbers.columns_lead
    numbers = node_numbers_of((1, 2), row_mass=3 + 1e-10, col_mass=[1, 2])
    assert numbers.col_mass.tolist() == [1, 2] and numbers.is_balanced
    assert node_numbers_of((1, 1), row_mass=1.5, col_mass=1.5 - 1e-8).columns_lead


def test_unmatched_weights_that_are_missing_keep_the_usual_rule():
    assert node_numbers_of((2, 2), row_unmatched=np.nan, col_unmatched=[None, pd.NA]) is None
    numbers = node_numbers_of((2, 2), col_unmatched=np.ma.array([-3, 4], mask=[0, 1]))
    np.testing.assert_array_equal(numbers.col_unmatched, [-3, np.nan])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"row_mass": [1, -2]}, "at least 0, not -2 for row 'Leeds'"),
        ({"col_mass": [1, None, 1]}, "column 'South', where it is missing"),
        ({"row_mass": [np.inf, 1]}, "finite .* not inf for row 'Hull'"),
        ({"row_mass": [1, "two"]}, "not 'two' for row 'Leeds'"),
        ({"col_mass": [1, 2]}, "col_mass has 2 items, for 3 columns"),
        ({"row_mass": {"Hull": 1}}, "no number for row 'Leeds'"),
        ({"row_mass": 1, "col_mass": 0}, "col_mass sums to zero"),
        ({"row_mass": 1e308}, "overflows"),
        ({"row_mass": 1, "col_capacity": [1, 1, 2]}, "2 for column 'West'. Masses do not combine"),
        ({"col_mass": 1, "row_minimum": 1}, "Masses do not combine"),
        ({"row_unmatched": [0, np.inf]}, "not inf for row 'Leeds'"),
        ({"row_unmatched": [0, "x"]}, "not 'x' for row 'Leeds'"),
        ({"row_mass": 1, "method": "sample"}, "sample method"),
        ({"row_unmatched": 1, "method": "sample"}, "sample method"),
    ],
)
def test_bad_numbers_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        matchsieve.solve(COSTS, **given)


def test_a_data_array_lines_up_by_label():
    places = xr.DataArray([2, 0, 0], coords={"depot": ["West", "North", "South"]})
    assert matchsieve.solve(COSTS, col_capacity=places).cols.tolist() == [2, 2]
    assert matchsieve.solve(COSTS.to_numpy(), col_capacity=places).cols.tolist() == [0, 0]
