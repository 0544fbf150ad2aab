"""When a file has several readings: the whole command for each, once it has been tried."""

import shlex
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from matchsieve.datasets.instances import GraphInstance, Matrix
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.reading import Found, Reading
from matchsieve.importing.settings import Choice, Settings
from matchsieve.importing.summary import first_and_last
from matchsieve_workers.errors import InputError

_MOST_OFFERS = 6
_MOST_TRIALS = 60
# Each trial may read the whole file. After this long, the offers that have been found will do.
_PATIENCE_SECONDS = 20

Remedy = Callable[[Found, Settings], Sequence[str]]
"""Gives the further arguments without which the command would find no answer for this instance."""


class Offer(NamedTuple):
    settings: Settings
    command: str
    meaning: str
    further: Sequence[str] = ()
    """From the `Remedy`."""


class Unclear(InputError):
    def __init__(self, preamble: str, offers: Sequence[Offer]) -> None:
        lines = [f"\n# {offer.meaning}\n{offer.command}" for offer in offers]
        ways = "This reads it:" if len(offers) == 1 else "Each of these reads it:"
        super().__init__("\n".join([preamble, *[ways] * bool(offers), *lines]))
        self.preamble = preamble
        self.offers = offers


@contextmanager
def offering(
    files: Sequence[str], settings: Settings, command: Sequence[str], remedy: Remedy | None = None
) -> Iterator[None]:
    """`command` has the words after `matchsieve`, without the options in `settings`."""
    try:
        yield
    except Doubt as doubt:
        search = _Search(files, command, remedy)
        search.follow(settings, doubt.choices)
        preamble = "\n".join(filter(None, [f"{doubt.finding}.", doubt.excerpt]))
        if search.failure and not search.offers:
            preamble += f"\n{search.failure}"
        raise Unclear(preamble, list(search.offers.values())[:_MOST_OFFERS]) from None


class _Search:
    """Depth first, since a file that is read one way may raise the next doubt."""

    def __init__(self, files: Sequence[str], command: Sequence[str], remedy: Remedy | None) -> None:
        self._files = files
        self._command = command
        self._remedy = remedy
        self._tried: set[Settings] = set()
        self._deadline = time.monotonic() + _PATIENCE_SECONDS
        self.offers: dict[Hashable, Offer] = {}
        self.failure = ""

    def follow(self, settings: Settings, choices: Sequence[Choice], room: int = _MOST_OFFERS) -> None:
        """Every choice gets a place among the offers, before any gets a second."""
        self._tried.add(settings)
        start = len(self.offers)
        for index, choice in enumerate(choices):
            left = room - (len(self.offers) - start)
            is_late = bool(self.offers) and time.monotonic() > self._deadline
            if left < 1 or is_late or len(self._tried) > _MOST_TRIALS:
                return
            if (changed := settings.adding(choice)) not in self._tried:
                self._try(
                    changed, choice, max(1, min(left - (len(choices) - index - 1), 2 if index else room))
                )

    def _try(self, settings: Settings, choice: Choice, room: int) -> None:
        self._tried.add(settings)
        try:
            reading = Reading(self._files, settings, [])
            key, offer = self._offer(reading, settings)
        except Doubt as doubt:
            self.follow(settings, doubt.choices, room)
            self.failure = self.failure or _failure(choice, f"{doubt.finding}.")
        except InputError as error:
            self.failure = self.failure or _failure(choice, str(error))
        else:
            # An option for one doubt may have let another pass.
            if reading.waived and not self.offers:
                self.follow(settings, reading.waived[0].choices[:-1], max(1, room - 1))
            self.offers.setdefault(key, offer)

    def _offer(self, reading: Reading, settings: Settings) -> tuple[Hashable, Offer]:
        """The key is the same for options that give the same instances."""
        keys = []
        meaning = ""
        further: Sequence[str] = ()
        for found in reading.instances(lambda _: None):
            instance = found.instance
            meaning = meaning or _meaning(found)
            further = further or (self._remedy(found, settings) if self._remedy else ())
            weights = instance.weights[:1000].tobytes() if isinstance(instance, GraphInstance) else None
            is_array = isinstance(instance, Matrix)
            keys.append((found.name, _meaning(found), weights, settings.keep_empty if is_array else None))
        count = f"{len(keys):,} instances, the first " if len(keys) > 1 else ""
        command = shlex.join(["matchsieve", *self._command, *settings.arguments(), *further])
        return (*keys, settings.duplicates, settings.decimal), Offer(
            settings, command, count + meaning, further
        )


def _meaning(found: Found) -> str:
    instance = found.instance
    shape = " x ".join(f"{side:,}" for side in instance.shape[-2:])
    sides = [
        f"{noun} {first_and_last(labels)}"
        for noun, labels in (("rows", instance.row_labels), ("columns", instance.col_labels))
        if labels
    ]
    numbers = [f"with {', '.join(instance.capacities).replace('_', ' ')}"] if instance.capacities else []
    return "; ".join([f"{shape}, {instance.read_as}", *sides, *numbers])


def _failure(choice: Choice, reason: str) -> str:
    return f"With {shlex.join(Settings().adding(choice).arguments())}: {reason}"
