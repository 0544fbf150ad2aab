"""An instance as a task holds it: its weights, and the labels and nodes' numbers that surround them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matchsieve_workers.matching import Labels
from matchsieve_workers.options import Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.node_numbers import NodeNumbers, node_numbers_of
from matchsieve_workers.problems.points import Points
from matchsieve_workers.stores.records import LABEL_COLUMNS, Records


@dataclass
class Surroundings:
    labels: Labels
    stored_numbers: Mapping[str, np.ndarray]
    name: str = ""
    """Of a member of a pack, whose place there does not tell it."""

    def numbers(self, shape: tuple[int, int], options: Options) -> NodeNumbers | None:
        given: dict[str, Any] = {**options.capacities, **self.stored_numbers}
        if not given:
            return None
        return node_numbers_of(shape, **given, row_labels=self.labels[0], col_labels=self.labels[1])

    @cached_property
    def digest(self) -> int:
        """Added to that of the weights, since with others the same pairs would mean otherwise."""
        named = [
            (name, side) for name, side in zip(LABEL_COLUMNS, self.labels, strict=True) if side is not None
        ]
        if not (named or self.stored_numbers or self.name):
            return 0
        hashed = hashlib.blake2b(digest_size=8)
        hashed.update(
            "\1".join("\0".join([name, *side]) for name, side in named).encode() + self.name.encode()
        )
        for name, values in self.stored_numbers.items():
            # A NaN's payload means nothing.
            hashed.update(name.encode() + np.where(values == values, values, np.nan).astype("<f8").tobytes())
        return int.from_bytes(hashed.digest(), "little")

    def add_to(self, records: Records, lines: np.ndarray) -> None:
        records["input_digest"][lines] += np.uint64(self.digest)
        for name, side in zip(LABEL_COLUMNS, self.labels, strict=True):
            if side is not None and name in records:
                records[name][lines, : len(side[:])] = side[:]


class HeldInstance(NamedTuple):
    """Points or edges, which are read whole."""

    problem: Points | Edges
    around: Surroundings
    own_digest: int

    def digest(self) -> int:
        return (self.own_digest + self.around.digest) % 2**64
