"""`run` and `verify`: look, check, commit, solve."""
