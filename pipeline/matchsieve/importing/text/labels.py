"""Labels and ids as people type them."""

import unicodedata
from collections.abc import Iterable


def tidy(label: str) -> str:
    """One spelling for labels that nobody could tell apart on a screen."""
    if label.isascii():
        return label
    return unicodedata.normalize("NFC", label).replace("\N{NO-BREAK SPACE}", " ")


def folded(label: str) -> str:
    """One spelling for labels that differ only in letter case, width, spacing or a last full stop."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def spanning(labels: Iterable[str]) -> list[str]:
    """Each holds for the empty cells after it, as merged cells are saved."""
    found: list[str] = []
    for label in labels:
        found.append(label or (found[-1] if found else ""))
    return found
