"""A file with several readings."""

import shlex
from collections.abc import Sequence

from matchsieve.importing.settings import Choice, Settings
from matchsieve_workers.errors import InputError


class Doubt(InputError):
    """Each of `choices` would settle it, the likeliest first. `offers` tries them, and makes commands."""

    def __init__(
        self, finding: str, choices: Sequence[Choice], columns: Sequence[int] = (), rows: Sequence[str] = ()
    ) -> None:
        flags = [shlex.join(Settings().adding(choice).arguments()) for choice in choices]
        super().__init__(f"{finding}; pass {' or '.join(flags)}." if flags else f"{finding}.")
        self.finding = finding
        self.choices = list(choices)
        self.columns = columns
        """The places of the doubtful columns."""
        self.rows = rows
        """The labels of the doubtful rows."""
        self.excerpt = ""
        """The table's first lines, with those marked."""


class NoNumbers(Doubt):
    """The table holds only names. Among many workbooks, it is more likely a list than a problem."""
