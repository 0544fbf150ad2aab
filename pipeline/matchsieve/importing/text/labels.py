"""Labels and ids as people type them."""

import unicodedata


def tidy(label: str) -> str:
    """One spelling for labels that nobody could tell apart on a screen."""
    if label.isascii():
        return label
    return unicodedata.normalize("NFC", label).replace("\N{NO-BREAK SPACE}", " ")
