"""Kernels for nodes that take several partners."""
