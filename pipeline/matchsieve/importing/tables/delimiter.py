"""Which character separates the cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.forms import is_amount
from matchsieve.importing.text.rows import DELIMITER_NAMES, SPACES
from matchsieve.importing.text.spelling import is_text
from matchsieve_workers.errors import InputError

_VOTING_LINES = 30
_CELLS_SEEN = 8
_MARKS = "\t;|,"
_QUOTED_OR_IN_A_NUMBER = re.compile(r'"[^"]*"|(?<=\d),(?=\d)')


def choose_delimiter(source: OpenFile, lines: Sequence[str]) -> str:
    given = source.settings.delimiter
    if given is not None:
        delimiter = {name: mark for mark, name in DELIMITER_NAMES.items()}.get(
            given, given.replace("\\t", "\t")
        )
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"--delimiter takes one character, or {', '.join(DELIMITER_NAMES.values())}.")
        return delimiter
    sample = [line for line in lines[-1000:] if line.strip()][-_VOTING_LINES:]
    votes = Counter(_likely_delimiter(line, source.settings.missing) for line in sample)
    present = Counter(mark for line in sample for mark in _MARKS if mark in line)
    chosen = max(DELIMITER_NAMES, key=lambda mark: (votes[mark], present[mark], mark == ","))
    if chosen == SPACES:
        return _mark_of_every_line(sample) or chosen
    # The cells of `Ada,Art;Law` are a name and a list, if the header has the comma alone.
    first = next(filter(str.strip, lines), chosen)
    return chosen if chosen in first else _mark_of_every_line([first, *sample]) or chosen


def _likely_delimiter(line: str, missing: Sequence[str]) -> str | None:
    """The first that sets off a weight. Commas and spaces also occur inside numbers and labels."""
    for mark in DELIMITER_NAMES:
        text = line.strip() if mark == SPACES else line
        if mark not in text:
            continue
        if '"' in text:
            cells = next(csv.reader([text], delimiter=mark, skipinitialspace=True))
        else:
            cells = text.rsplit(mark, _CELLS_SEEN)
        weights = [place for place, cell in enumerate(cells) if _could_weigh(cell.strip(), missing)]
        if len(cells) > 1 and any(not place or not cells[place - 1].endswith(",") for place in weights):
            return mark
    return None


def _could_weigh(cell: str, missing: Sequence[str]) -> bool:
    return not is_text(cell, missing) or (is_amount(cell) and not cell[0].isalpha())


def _mark_of_every_line(sample: Sequence[str]) -> str | None:
    """In `Van 1,Depot 1` the numbers after the spaces are parts of labels."""
    bare = [_QUOTED_OR_IN_A_NUMBER.sub("", line) for line in sample]
    for mark in _MARKS:
        counts = {len(re.findall(rf"\S{re.escape(mark)}\S", line)) for line in bare}
        if mark != "\t" and len(counts) == 1 and 0 not in counts:
            return mark
    return None
