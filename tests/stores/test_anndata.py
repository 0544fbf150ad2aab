"""AnnData's stores, which leave out chunks of zeros and keep their labels in tables."""

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import zarr

import matchsieve
from import_support import answers

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_chunks_of_zeros_and_dense_labels(tmp_path, client, zarr_format):
    names = (pd.DataFrame(index=[*letters]) for letters in ("abcd", "xy"))
    layers = {
        "zeros": scipy.sparse.csr_array(([0.0, 0], ([0, 1], [1, 0])), (4, 2)),
        "late": scipy.sparse.csr_array(([3.0, 4], ([2, 3], [1, 0])), (4, 2)),
    }
    cells = anndata.AnnData(np.arange(1.0, 9).reshape(4, 2), *names, layers=layers)
    group = zarr.open_group(tmp_path / "in", mode="w", zarr_format=zarr_format)
    anndata.io.write_elem(group, "/", cells)
    for name, layer in layers.items():
        anndata.io.write_elem(group["layers"], name, layer, dataset_kwargs={"chunks": (2,)})
    cells.write_h5ad(tmp_path / "c.h5ad")
    results = matchsieve.run(tmp_path / "in", tmp_path / "out", client=client)
    assert {name: m.weight for name, m in results.items()} == {"X": 13, "layers/late": 7, "layers/zeros": 0}
    dense = matchsieve.solve(zarr.open_group(tmp_path / "in", mode="r")["X"], threads=2)
    for matching in results["X"], dense, answers(tmp_path / "c.h5ad")["c/X"]:
        assert (list(matching.row_labels), list(matching.col_labels)) == ([*"abcd"], [*"xy"])
