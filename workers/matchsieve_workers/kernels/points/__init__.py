"""Kernels for point sets: the metrics, the tree and the screen behind a matrix product."""
