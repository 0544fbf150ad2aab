"""What each row and column of a table is. `decision.decide` is the way in."""
