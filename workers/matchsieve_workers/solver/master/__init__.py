"""The restricted master problem of column generation: the edges seen so far, and their best solution."""
