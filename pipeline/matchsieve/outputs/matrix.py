"""The table of an every-pair job, as `export --matrix` writes it."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from matchsieve.outputs.set_table import set_tables
from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.errors import InputError

_CHUNK_CELLS = 2**21


class DistanceTable(NamedTuple):
    names: list[str]
    values: np.ndarray
    pairs: int
    missing: Counter[str]
    """How many pairs have no value, by status."""

    @classmethod
    def of(cls, stored: StoredResults) -> "DistanceTable":
        """Several groups of sets lie along the diagonal, each with its name before those of its sets."""
        if not (groups := set_tables(stored)):
            raise InputError(
                "--matrix is for the results of a dataset made with `import --every-pair`, and these are "
                "not. --summary gives each instance's total."
            )
        missing = sum((Counter(table.missing) for table in groups.values()), Counter[str]())
        pairs = sum(math.comb(table.total, 2) for table in groups.values())
        if len(groups) == 1:
            (table,) = groups.values()
            return cls(table.names, table.values, pairs, missing)
        names = [f"{group}/{name}" for group, table in groups.items() for name in table.names]
        values = np.full((len(names), len(names)), np.nan)
        start = 0
        for table in groups.values():
            block = slice(start, start + len(table.names))
            values[block, block] = table.values
            start = block.stop
        return cls(names, values, pairs, missing)

    @property
    def schema(self) -> pa.Schema:
        corner = "set"
        while corner in self.names:
            corner += "_"
        return pa.schema([(corner, pa.string()), *((name, pa.float64()) for name in self.names)])

    def tables(self) -> Iterator[pa.Table]:
        schema = self.schema
        step = max(1, _CHUNK_CELLS // len(self.names))
        for start in range(0, len(self.names), step):
            lines = slice(start, start + step)
            # The table is symmetric, and a piece of a line is contiguous where one of a column is not.
            columns = [pa.array(line, mask=~np.isfinite(line)) for line in self.values[:, lines]]
            yield pa.table([self.names[lines], *columns], schema=schema)
