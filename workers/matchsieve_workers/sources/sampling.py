"""The three passes that draw Etzold's sample: the range of the costs, the sum of their powers, the draw."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.kernels.graph import Graph
from matchsieve_workers.kernels.sampling import UNIT, Curve, cost_range, draw_edges, sum_powers
from matchsieve_workers.sources import graphs
from matchsieve_workers.sources.blocks import Block, Pass

Edges = tuple[np.ndarray, np.ndarray, np.ndarray]


class Sampling(NamedTuple):
    factor: float
    k: float
    key: int


class SampledEdges(NamedTuple):
    graph: Graph
    """Of costs. It is empty if a row's least cost is the wrong infinity."""
    row_least: np.ndarray


def draw_sample(run: Callable[[Pass[Any]], Any], shape: tuple[int, int], wanted: Sampling) -> SampledEdges:
    (n, m), (factor, k, key) = shape, wanted
    row_least, most = run(_Range(factor, n))
    least = float(row_least.min())
    if not -math.inf < least <= most:
        return SampledEdges(graphs.blank_graph(n), row_least)
    curve = _curve(factor, least, most, k)
    c = n * math.log2(max(m, 2)) / max(run(_SumPowers(curve, n)), 1.0)
    graph = graphs.owned(run(_Draw(curve, c, key, shape)))
    return SampledEdges(graph._replace(cost=factor * graph.cost), row_least)


@dataclass(frozen=True)
class _Range:
    """Each row's least cost, and the highest allowed cost of all."""

    factor: float
    rows: int

    def scan(self, blocks: Iterable[Block]) -> tuple[np.ndarray, float]:
        row_least = np.full(self.rows, np.inf)
        highs = [cost_range(weights, self.factor, row_least[row0:]) for row0, _, weights in blocks]
        return row_least, max(highs, default=-math.inf)

    def merge(self, parts: Sequence[tuple[np.ndarray, float]]) -> tuple[np.ndarray, float]:
        return np.minimum.reduce([least for least, _ in parts]), max(most for _, most in parts)


@dataclass(frozen=True)
class _SumPowers:
    curve: Curve
    rows: int

    def scan(self, blocks: Iterable[Block]) -> int:
        row_sum = np.zeros(self.rows, np.int64)
        for row0, _, weights in blocks:
            sum_powers(weights, self.curve, row_sum[row0:])
        return sum(row_sum.tolist())

    def merge(self, parts: Sequence[int]) -> float:
        return sum(parts) / UNIT


@dataclass(frozen=True)
class _Draw:
    curve: Curve
    c: float
    key: int
    shape: tuple[int, int]

    def scan(self, blocks: Iterable[Block]) -> list[Edges]:
        found, room = [], 4096
        row_key = np.random.PCG64(self.key).random_raw(self.shape[0]).view(np.int64)
        for row0, col0, weights in blocks:
            while True:
                out = graphs.blank_graph(len(weights), room)
                count = draw_edges(weights, self.curve, self.c, row_key[row0:], col0, out)
                if count <= room:
                    break
                room = 2 * count
            found.append((row0 + graphs.edge_rows(out), col0 + out.col[:count], out.cost[:count].copy()))
        return found

    def merge(self, parts: Sequence[list[Edges]]) -> Graph:
        pieces = [edges for part in parts for edges in part]
        row, col, weight = (np.concatenate(column) for column in zip(*pieces, strict=True))
        # In one order whatever the chunks, since it decides between tied optima.
        order = np.argsort(row.astype(np.int64) * self.shape[1] + col, kind="stable")
        return graphs.graph_of(row[order], col[order], weight[order], self.shape[0])


def _curve(factor: float, least: float, most: float, k: float) -> Curve:
    """The best weight maps to 1 and the worst to 0.

    Weights to maximise in [0, 1] keep their own 0, as in the paper; their scale cancels against c.
    """
    zero = 0.0 if factor < 0 and factor <= least < 0 and most <= 0 else most
    # Halved, so that the span between any two floats is finite.
    span = zero / 2 - least / 2
    if span < 1e-308:
        return Curve(0.0, 1.0, 1.0, k)
    return Curve(-factor / 2, zero / 2, 1 / span, k)
