"""The kinds of problem, behind the few questions that the solver asks."""
