"""Moved to `text/`."""

from matchsieve.importing.text.rows import Rows

__all__ = ["Rows"]
