"""Compiled functions of arrays."""
