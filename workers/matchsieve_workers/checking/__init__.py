"""Checking answers, with nothing from the solver, its sources or its kernels."""
