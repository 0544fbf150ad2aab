"""A small solve loads only what it needs."""

import json
import subprocess
import sys

SCRIPT = """
import json, sys
from matchsieve.cli import app

app(["solve", "m.csv", "--out", "pairs.csv", "--overwrite"], standalone_mode=False)
kernels = [
    f"{name}.{value.__name__}"
    for name, module in list(sys.modules.items()) if name.startswith("matchsieve_workers.kernels.")
    for value in vars(module).values()
    if getattr(value, "signatures", None) and value.__module__ == name and value.targetoptions.get("nogil")
]
print(json.dumps({"modules": list(sys.modules), "kernels": kernels}))
"""
UNNEEDED = {"dask", "fsspec", "h5py", "jinja2", "narwhals", "openpyxl", "pandas", "zarr"}
UNNEEDED |= {"scipy.io", "scipy.linalg", "scipy.sparse", "scipy.spatial"}


def test_a_small_csv_needs_one_kernel_and_no_large_library(tmp_path):
    (tmp_path / "m.csv").write_text(",x,y,z\na,1,5,3\nb,5,1,2\nc,2,2,9\n")

    def solve():
        done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
        assert "total 19" in done.stderr
        return json.loads(done.stdout), done.stderr

    loaded, told = solve()
    if "compiling" in told:
        # Numba's compiler imports scipy.linalg.
        loaded, _ = solve()
    assert not UNNEEDED.intersection(loaded["modules"])
    assert len(loaded["kernels"]) == 1, loaded["kernels"]
