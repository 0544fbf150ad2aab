"""Numbers that --missing names. They are compared by value, in every format."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from matchsieve.datasets.instances import Blocks, Matrix
from matchsieve.importing.source import OpenFile


def marked_values(source: OpenFile, dtype: np.dtype) -> np.ndarray:
    """Those that this type can hold."""
    found = []
    for mark in source.settings.missing:
        with suppress(ArithmeticError, ValueError), np.errstate(over="raise"):
            number = Decimal(mark.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-"))
            source.honour(f"missing={mark}")
            if dtype.kind == "f" or number == int(number):
                found.append(dtype.type(float(number) if dtype.kind == "f" else int(number)))
    return np.array(found, dtype)


def without_marked(
    source: OpenFile, values: np.ndarray, missing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    if not len(marks := marked_values(source, values.dtype)):
        return values, missing
    missing = missing | np.isin(values, marks)
    return np.where(missing, values.dtype.type(np.nan if values.dtype.kind == "f" else 0), values), missing


def forbid_marked(source: OpenFile, matrix: Matrix, stored: np.dtype | None = None) -> Matrix:
    """`stored` is the file's own type, where that is narrower."""
    marks = marked_values(source, matrix.dtype if stored is None else stored)
    if not len(marks):
        return matrix
    forbidden = matrix.forbidden
    if matrix.dtype.kind != "f" and forbidden is None:
        forbidden = int(marks[0])
    fill = matrix.dtype.type(np.nan if forbidden is None else forbidden)

    def blocks(chunks: Sequence[int]) -> Blocks:
        for region, block in matrix.blocks(chunks):
            yield region, np.where(np.isin(block, marks), fill, block)

    return replace(matrix, blocks=blocks, forbidden=forbidden)
