"""Labels and ids as people type them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from matchsieve.importing.source import Source
from matchsieve_workers.errors import InputError

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum", re.IGNORECASE)


def tidy(label: str) -> str:
    """One spelling for labels that nobody could tell apart on a screen."""
    if label.isascii():
        return label
    return unicodedata.normalize("NFC", label).replace("\N{NO-BREAK SPACE}", " ")


def note_lookalikes(source: Source, side: str, ids: Sequence[str]) -> None:
    first_spelling: dict[str, str] = {}
    for name in ids:
        other = first_spelling.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(". "), name)
        if other != name:
            source.notes.append(f"the ids {other!r} and {name!r} look alike, and are two different {side}s")
            return


def check_matrix_labels(source: Source, side: str, labels: Sequence[str]) -> None:
    total = next(filter(_TOTAL.fullmatch, labels), None)
    if total and source.settings.labels is None:
        raise InputError(
            f"{source.path}: the {side} {total!r} looks like a total; "
            "remove it, or pass --labels to import the table as it is."
        )
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        source.notes.append(f"{count} {side}s share the label {label!r}")
    elif "" in labels:
        source.notes.append(f"{side} {labels.index('') + 1} has no label")
