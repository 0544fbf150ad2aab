"""Solving in the caller's process, with no cluster and no store."""
