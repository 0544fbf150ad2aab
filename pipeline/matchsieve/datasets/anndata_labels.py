"""Where AnnData keeps the names of a matrix's rows and columns, in zarr or in HDF5."""

from collections.abc import Container, Mapping
from typing import Any

from matchsieve_workers.stores.conventions import text_of
from matchsieve_workers.stores.metadata import join

_TABLES = {
    "layers": ("obs", "var"),
    "raw": ("obs", "raw/var"),
    "obsp": ("obs", "obs"),
    "varp": ("var", "var"),
    "obsm": ("obs", None),
    "varm": ("var", None),
}
"""For each slot, the tables whose indexes label the rows and the columns."""


def anndata_labels(
    path: str, groups: Mapping[str, Mapping[str, Any]], arrays: Container[str]
) -> tuple[str | None, str | None]:
    """The paths of both, if the matrix is a part of an AnnData object. `groups` holds their attributes."""

    def is_anndata(group: str) -> bool:
        return text_of(groups.get(group, {}).get("encoding-type")) == "anndata"

    def index_of(table: str) -> str | None:
        index = join(table, text_of(groups.get(table, {}).get("_index")))
        return next((found for found in (index, join(index, "values")) if found in arrays), None)

    parent, _, name = path.rpartition("/")
    root, _, slot = (parent, "", "layers") if name == "X" and is_anndata(parent) else parent.rpartition("/")
    if not is_anndata(root) or slot not in _TABLES:
        return None, None
    rows, cols = (table and index_of(join(root, table)) for table in _TABLES[slot])
    return rows, cols
