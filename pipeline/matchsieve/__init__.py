"""Solve assignment problems in bulk."""
