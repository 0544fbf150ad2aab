import numpy as np
import pytest

from matchsieve.datasets.families import make_matrix
from matchsieve_workers.options import Options
from matchsieve_workers.sources.dense import ArrayMatrix
from sieving import solve_matrix


@pytest.mark.parametrize("method", ["exact", "sample"])
@pytest.mark.parametrize(("family", "shape"), [("ties", (1500, 1500)), ("shifted", (1900, 1200))])
def test_threads_change_neither_pairs_nor_duals(family, shape, method):
    weights = make_matrix(family, *shape)
    one, three = (solve_matrix(ArrayMatrix(weights, count), Options(False, method)) for count in (1, 3))
    for field in "rows", "cols", "row_duals", "col_duals", "edges":
        assert np.array_equal(getattr(one, field), getattr(three, field))
