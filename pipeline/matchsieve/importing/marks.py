"""Moved to `text/`."""

from matchsieve.importing.text.marks import without_marked

__all__ = ["without_marked"]
