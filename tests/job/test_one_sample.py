"""Etzold's sample depends on the file, the instance's name and the seed, and not on the way to the solver."""
