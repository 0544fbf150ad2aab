"""Cells of text: a list for a small file, which Arrow would take longer to load than to read."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import pyarrow as pa

Cells: TypeAlias = "list[str] | pa.Array"


class Texts(Sequence[str]):
    """Labels that stay in Arrow's memory until they are asked for."""

    def __init__(self, array: "pa.Array") -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].to_pylist() if isinstance(index, slice) else self.array[index].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self.array.to_pylist())


def as_list(cells: Cells) -> list[str]:
    return cells if isinstance(cells, list) else cells.to_pylist()


def as_arrow(cells: Cells) -> "pa.Array":
    import pyarrow as pa

    return pa.array(cells, pa.string()) if isinstance(cells, list) else cells


def as_sequence(cells: Cells) -> Sequence[str]:
    return cells if isinstance(cells, list) else Texts(cells)


def taken(cells: Cells, places: np.ndarray) -> Cells:
    return [cells[place] for place in places.tolist()] if isinstance(cells, list) else cells.take(places)


def picked(labels: Sequence[str], places: np.ndarray) -> Sequence[str]:
    return (
        Texts(labels.array.take(places)) if isinstance(labels, Texts) else [labels[place] for place in places]
    )


def starting_with(cells: Cells, mark: str) -> np.ndarray:
    if isinstance(cells, list):
        return np.array([cell.startswith(mark) for cell in cells], bool)
    import pyarrow.compute as pc

    return pc.starts_with(cells, mark).to_numpy(zero_copy_only=False)


def among(cells: Cells, wanted: Sequence[str]) -> np.ndarray:
    if isinstance(cells, list):
        return np.array([cell in wanted for cell in cells], bool)
    import pyarrow.compute as pc

    return pc.is_in(cells, as_arrow(list(wanted)).cast(cells.type)).to_numpy(zero_copy_only=False)
