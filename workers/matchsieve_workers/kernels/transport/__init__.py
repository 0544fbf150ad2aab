"""The network simplex, for problems with masses."""
