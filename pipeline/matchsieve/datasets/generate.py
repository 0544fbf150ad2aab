"""Writing a dataset of random instances."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import zarr

from matchsieve.datasets.families import FAMILIES, block_maker
from matchsieve.datasets.random_groups import POINT_FAMILIES, random_graph, random_points
from matchsieve.datasets.writer import DatasetWriter, new_matrix
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_graph, check_instances, check_shape
from matchsieve_workers.problems.points import check_metric, check_shapes


@dataclass(frozen=True)
class Recipe:
    family: str
    shape: tuple[int, int]
    count: int = 1
    seed: int = 0
    dtype: str = "float32"
    metric: str | None = None
    dimensions: int | None = None
    edges: int | None = None

    def __post_init__(self) -> None:
        families = POINT_FAMILIES if self.metric else ("uniform",) if self.edges else FAMILIES
        if self.family not in families:
            raise InputError(f"There is no family {self.family!r}; choose from {', '.join(families)}.")
        if self.dtype not in ("float32", "float64"):
            raise InputError(f"--dtype must be float32 or float64, not {self.dtype!r}.")
        if (self.metric and self.edges) or (self.dimensions and not self.metric):
            raise InputError(
                "Points take --metric, and maybe --dimensions; a sparse graph takes --edges alone."
            )
        check_instances("The dataset", self.count)
        if self.metric:
            check_metric(self.metric, None)
            check_shapes(
                (self.shape[0], self.dimensions or 2), (self.shape[1], self.dimensions or 2), self.metric
            )
        elif self.edges:
            check_graph("Each graph", self.shape, self.shape[0] * self.edges)
        else:
            check_shape("The dataset", self.shape)

    def write(self, writer: DatasetWriter, advance: Callable[[float], None] = lambda _: None) -> None:
        """`advance` is given cells."""
        if not self.metric and not self.edges:
            generate(writer.group, self.family, self.shape, self.count, self.seed, self.dtype, advance)
            return
        for member in range(self.count):
            rng, name = (
                np.random.default_rng([self.seed, member]),
                f"{self.family}-{'points' if self.metric else 'graph'}",
            )
            writer.add(
                f"{name}/{member:0{len(str(self.count - 1))}}" if self.count > 1 else name,
                random_points(rng, self.family, self.shape, self.dimensions or 2, self.metric, self.dtype)
                if self.metric
                else random_graph(rng, self.shape, self.edges or 1, self.dtype),
            )
            advance(self.shape[0] * self.shape[1])


def generate(
    group: zarr.Group,
    family: str,
    shape: tuple[int, int],
    count: int,
    seed: int,
    dtype: str,
    advance: Callable[[float], None] = lambda _: None,
) -> None:
    """One matrix, or a stack of `count`, named after the family and written a chunk at a time."""
    (n, m), stack = shape, (count,) if count > 1 else ()
    with new_matrix(group, family, (*stack, n, m), dtype) as array:
        depth, height, width = (1, *array.chunks)[-3:]
        for first in range(0, count, depth):
            makers = [
                block_maker(family, n, m, seed, member) for member in range(first, min(first + depth, count))
            ]
            for i, j in itertools.product(range(0, n, height), range(0, m, width)):
                rows, cols = slice(i, min(i + height, n)), slice(j, min(j + width, m))
                values = np.array([make(rows, cols) for make in makers], dtype)
                if stack:
                    array[first : first + depth, rows, cols] = values
                else:
                    array[rows, cols] = values[0]
                advance(values.size)
