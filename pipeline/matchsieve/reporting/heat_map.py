"""The table of an every-pair job as a heat map, thinned so that the page stays small."""

from typing import NamedTuple

import numpy as np

from matchsieve.outputs.set_table import SetTable, set_tables
from matchsieve.outputs.stored import StoredResults

_MOST_SETS = 120
_MOST_MAPS = 4
_MOST_TICKS = 20
_LEVELS = 16
_RAMP = np.array([[250, 243, 200], [120, 198, 170], [40, 125, 180], [20, 30, 90]])
"""Its lightness falls steadily, so it reads in grey too."""


class HeatMap(NamedTuple):
    name: str
    sets: int
    names: list[str]
    ticks: list[str]
    """The names at the middles of equal bands of lines."""
    layers: list[tuple[str, str]]
    """A colour, and the SVG path of its cells."""
    colours: list[str]
    low: float
    high: float
    has_gaps: bool


def heat_maps(stored: StoredResults) -> list[HeatMap]:
    tables = list(set_tables(stored, _MOST_SETS).items())
    return [_heat_map(name, table) for name, table in tables[:_MOST_MAPS]]


def _heat_map(name: str, table: SetTable) -> HeatMap:
    count = len(table.names)
    is_known = np.isfinite(table.values)
    # The diagonal's zeros would squeeze all else into the scale's far end.
    others = table.values[is_known & ~np.eye(count, dtype=bool)]
    low, high = (float(others.min()), float(others.max())) if len(others) else (0.0, 0.0)
    shares = (np.where(is_known, table.values, low) - low) / ((high - low) or 1)
    levels = np.where(is_known, np.clip(_LEVELS * shares, 0, _LEVELS - 1).astype(int), -1)
    colours = list(map(_colour, np.linspace(0, len(_RAMP) - 1, _LEVELS)))
    layers = [(colour, _path(levels == level)) for level, colour in enumerate(colours) if level in levels]
    bands = min(count, _MOST_TICKS)
    ticks = [table.names[(2 * band + 1) * count // (2 * bands)] for band in range(bands)]
    return HeatMap(name, table.total, table.names, ticks, layers, colours, low, high, not is_known.all())


def _colour(place: float) -> str:
    return "#" + "".join(f"{round(np.interp(place, range(len(_RAMP)), channel)):02x}" for channel in _RAMP.T)


def _path(cells: np.ndarray) -> str:
    """A stroke for each run of cells along a line."""
    lines, edges = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return "".join(
        f"M{start} {line}h{stop - start}"
        for line, start, stop in zip(lines[::2], edges[::2], edges[1::2], strict=True)
    )
