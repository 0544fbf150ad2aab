"""How far each long solve has got: from the workers, as events of the scheduler, to the progress bar."""

import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, get_worker

from matchsieve.progress import describe
from matchsieve_workers.control import Progress

# The scheduler keeps each topic's latest events for good, so all jobs share one.
_TOPIC = "matchsieve-progress"


@dataclass(frozen=True)
class Teller:
    """Called on a worker."""

    job: str

    def __call__(self, name: str, progress: Progress | None) -> None:
        numbers = progress and (int(progress.round), float(progress.matched), float(progress.gap))
        get_worker().log_event(_TOPIC, (self.job, name, numbers))


class LongSolves:
    """Shows the one that was heard of last, and counts the others."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._latest: dict[str, Progress] = {}
        self._lock = threading.Lock()

    def __call__(self, name: str, progress: Progress | None) -> None:
        """None is for one that has ended."""
        with self._lock:
            self._latest.pop(name, None)
            self._latest |= {name: progress} if progress else {}
            lines = [f"{name}: {describe(progress)}" for name, progress in self._latest.items()]
            others = f" (and {len(lines) - 1:,} more)" if len(lines) > 1 else ""
            self._show("".join(lines[-1:]) + others)

    @contextmanager
    def hearing(self, client: Client) -> Iterator[Teller]:
        teller = Teller(uuid.uuid4().hex)

        def hear(event: tuple[float, Any]) -> None:
            job, name, numbers = event[1]
            if job == teller.job:
                self(name, numbers and Progress(*numbers))

        client.subscribe_topic(_TOPIC, hear)
        try:
            yield teller
        finally:
            # The scheduler may be gone, which is told elsewhere.
            with suppress(Exception):
                client.unsubscribe_topic(_TOPIC)
