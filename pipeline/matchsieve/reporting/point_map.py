"""The points and pairs of a lone instance in the plane, thinned so that the page stays small."""

from typing import NamedTuple

import numpy as np

from matchsieve.outputs.answers import Handout
from matchsieve_workers.problems.points import Points

_MOST_PAIRS = 1500
_MOST_UNMATCHED = 500
_WIDTH, _TALLEST = 1000, 640


class PointMap(NamedTuple):
    """`lines` and the dots are SVG paths."""

    height: int
    lines: str
    rows: str
    cols: str
    unmatched: str
    shown: int
    pairs: int
    is_geographic: bool


def point_map(answer: Handout) -> PointMap | None:
    points = answer.points
    if points is None or points.rows.shape[1] != 2 or not len(answer.matching.rows):
        return None
    return _drawn(points, answer.matching.rows, answer.matching.cols)


def _drawn(points: Points, rows: np.ndarray, cols: np.ndarray) -> PointMap:
    rng, is_geographic = np.random.default_rng(0), points.metric == "haversine"
    tables = [table.astype(float) for table in (points.rows, points.cols)]
    if is_geographic:
        narrowing = max(0.1, float(np.cos(np.radians(np.median(tables[0][:, 0])))))
        tables = [table[:, ::-1] * [narrowing, 1] for table in tables]
    some = rng.permutation(len(rows))[:_MOST_PAIRS]
    alone = np.concatenate(
        [np.delete(table, used, axis=0) for table, used in zip(tables, (rows, cols), strict=True)]
    )
    groups = [tables[0][rows[some]], tables[1][cols[some]], rng.permutation(alone)[:_MOST_UNMATCHED]]
    everything = np.concatenate(groups)
    low, high = everything.min(axis=0), everything.max(axis=0)
    scale = 0.94 / max((high - low)[0] / _WIDTH, (high - low)[1] / _TALLEST, 1e-300)
    height = max(120, round((high - low)[1] * scale / 0.94))
    starts, ends, others = (
        np.round((group - low / 2 - high / 2) * [scale, -scale] + [_WIDTH / 2, height / 2], 1).tolist()
        for group in groups
    )
    lines = "".join(f"M{x:g} {y:g}L{u:g} {v:g}" for (x, y), (u, v) in zip(starts, ends, strict=True))
    dots = ["".join(f"M{x:g} {y:g}h0" for x, y in group) for group in (starts, ends, others)]
    return PointMap(height, lines, dots[0], dots[1], dots[2], len(some), len(rows), is_geographic)
