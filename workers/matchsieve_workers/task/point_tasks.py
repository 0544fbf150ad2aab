"""The tasks of a point instance that is spread over workers. Each worker reads the points for itself."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from matchsieve_workers.control import Control
from matchsieve_workers.problems.points import Points
from matchsieve_workers.sources.points import point_source
from matchsieve_workers.sources.shares import Question, Reply, Traits
from matchsieve_workers.sources.source import Source
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task.opening import OpenGroup
from matchsieve_workers.task.orders import Run


class Description(NamedTuple):
    traits: Traits
    digest: int
    read_seconds: float


@dataclass
class HeldPoints:
    source: Source
    description: Description
    size: int

    def __sizeof__(self) -> int:
        # Dask goes by this to keep tasks where their data is.
        return self.size


def load_points(source: Location, run: Run, *, cancelled: Callable[[], bool]) -> HeldPoints:
    start = time.perf_counter()
    (instance,) = OpenGroup(source, run).instances()
    if isinstance(instance, ValueError):
        raise instance
    points, seconds = instance.problem, time.perf_counter() - start
    assert isinstance(points, Points)
    held = point_source(points)
    return HeldPoints(
        held,
        Description(Traits.of(held), instance.own_digest, seconds),
        12 * (points.rows.size + points.cols.size),
    )


def describe_points(held: HeldPoints, *, cancelled: Callable[[], bool]) -> Description:
    return held.description


def answer(question: Question, held: HeldPoints, *, cancelled: Callable[[], bool]) -> Reply:
    return question.put_to(held.source, Control(cancelled=cancelled))
