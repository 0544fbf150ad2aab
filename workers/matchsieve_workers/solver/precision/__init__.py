"""Weights that float64 cannot order."""
