"""Tables of any library as pandas DataFrames, and their cells as numbers."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from matchsieve_workers.problems.arrays import as_array, is_instance

if TYPE_CHECKING:
    import pandas as pd

_NUMBER_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


def as_frame(given: Any) -> pd.DataFrame | None:
    """None if it is no table. narwhals knows polars, pyarrow, DuckDB and more."""
    if is_instance(given, "pandas", "DataFrame"):
        return given
    if is_instance(given, "dask.dataframe", "DataFrame"):
        return given.compute()
    if is_instance(given, "xarray", "Dataset") and len(given.dims) == 1:
        frame = given.to_dataframe()[list(given.data_vars)]
        return frame if given.indexes else frame.reset_index(drop=True)
    is_records = isinstance(given, np.ndarray) and given.dtype.names and given.ndim == 1
    if not is_records and not hasattr(type(given), "columns"):
        return None
    import narwhals.stable.v2 as nw
    import pandas as pd
    import pyarrow as pa

    if is_records:
        return pd.DataFrame(given)
    table = nw.from_native(pa.table(given) if isinstance(given, pa.RecordBatch) else given, pass_through=True)
    table = table.collect() if isinstance(table, nw.LazyFrame) else table
    if not isinstance(table, nw.DataFrame):
        return None
    if table.implementation.is_pandas_like():
        return table.to_pandas()
    # Integers with a gap stay exact, and dates stay dates.
    return table.to_arrow().to_pandas(integer_object_nulls=True, date_as_object=False)


def other_columns(frame: pd.DataFrame) -> list[int]:
    """The places of those that do not hold numbers."""
    return [
        place
        for place, dtype in enumerate(frame.dtypes.tolist())
        if dtype.kind not in "fiub" and not _holds_numbers(frame.iloc[:, place])
    ]


def _holds_numbers(column: pd.Series) -> bool:
    from pandas.api.types import infer_dtype

    if column.dtype.kind != "O" or column.dtype.name == "geometry":
        return False
    cells = column.dropna().to_numpy(object)
    kind = infer_dtype(cells)
    is_mixed = kind.startswith("mixed") and all(isinstance(cell, Real | np.bool_) for cell in cells)
    return kind in _NUMBER_OBJECTS or is_mixed


def holds_times(column: pd.Series) -> bool:
    from pandas.api.types import infer_dtype

    return column.dtype.kind in "mM" or infer_dtype(column).startswith(("date", "time", "period"))


def numbers_of(frame: pd.DataFrame) -> np.ndarray:
    """Of a frame that holds nothing else. A missing cell is NaN or masked."""
    dtypes = set(frame.dtypes.tolist())
    kinds = {dtype.kind for dtype in dtypes}
    if not frame.size:
        return np.empty(frame.shape)
    if "O" in kinds:
        return as_array(frame.astype(object).to_numpy())
    if all(isinstance(dtype, np.dtype) for dtype in dtypes):
        return frame.to_numpy(None if len(dtypes) == 1 else np.result_type(*dtypes))
    whole = np.uint64 if kinds <= {"u", "b"} else np.int64
    if "f" in kinds or (whole is np.int64 and any(d.kind == "u" and d.itemsize == 8 for d in dtypes)):
        return frame.to_numpy(float, na_value=np.nan)
    columns = [column.to_numpy(whole, na_value=0) for _, column in frame.items()]
    return np.ma.array(np.column_stack(columns), mask=frame.isna().to_numpy(bool))


def has_labels(frame: pd.DataFrame) -> bool:
    """Whether its index says more than where each line once stood."""
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def has_names(frame: pd.DataFrame) -> bool:
    return frame.columns.dtype.kind not in "iuf"
