"""The table of pairs: its columns, and how answers in memory fill them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from matchsieve.outputs.answers import Handout
from matchsieve.outputs.arrow_columns import arrow_column

SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("instance", "instance_label")),
        *((name, pa.int64()) for name in ("row", "column")),
        *((name, pa.string()) for name in ("row_label", "column_label")),
        ("weight", pa.float64()),
    ]
)
AMOUNT = pa.field("amount", pa.float64())


def pairs_of(answers: Sequence[Handout]) -> pa.Table:
    def labels(known: Any, nodes: np.ndarray) -> list[str | None]:
        return [None] * len(nodes) if known is None else np.array(list(known), object)[nodes].tolist()

    schema = SCHEMA.append(AMOUNT) if any(answer.has_masses for answer in answers) else SCHEMA
    columns: dict[str, list[Any]] = {name: [] for name in schema.names}
    for answer in answers:
        found = answer.matching
        filled = {
            "instance": [answer.name] * len(found.rows),
            "instance_label": [answer.label] * len(found.rows),
            "row": found.rows.tolist(),
            "column": found.cols.tolist(),
            "row_label": labels(found.row_labels, found.rows),
            "column_label": labels(found.col_labels, found.cols),
            "weight": found.pair_weights.tolist(),
            "amount": found.amounts.tolist(),
        }
        for name, column in columns.items():
            column += filled[name]
    return pa.table([arrow_column(columns[field.name], field.type) for field in schema], schema=schema)
