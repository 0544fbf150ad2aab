"""The table of pairs: its columns, and how answers in memory fill them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from matchsieve_workers.matching import Matching

SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("instance", "instance_label")),
        *((name, pa.int64()) for name in ("row", "column")),
        *((name, pa.string()) for name in ("row_label", "column_label")),
        ("weight", pa.float64()),
    ]
)


class Answered(NamedTuple):
    name: str
    label: str | None
    matching: Matching


def pairs_of(answers: Sequence[Answered]) -> pa.Table:
    def labels(known: Any, nodes: np.ndarray) -> list[str | None]:
        return [None] * len(nodes) if known is None else np.array(list(known), object)[nodes].tolist()

    columns: list[list[Any]] = [[] for _ in SCHEMA]
    for name, label, found in answers:
        count, ends = len(found.rows), (found.rows.tolist(), found.cols.tolist())
        texts = labels(found.row_labels, found.rows), labels(found.col_labels, found.cols)
        filled: list[Any] = [[name] * count, [label] * count, *ends, *texts, found.pair_weights.tolist()]
        for column, values in zip(columns, filled, strict=True):
            column += values
    return pa.table(columns, schema=SCHEMA)
