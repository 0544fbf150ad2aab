"""Instances from cells and their roles: matrices, edges, points, and numbers for each node."""
