"""Moved to `text/`."""

from matchsieve.importing.text.numbers import NumberParser, Numbers, Points, is_number

__all__ = ["NumberParser", "Numbers", "Points", "is_number"]
