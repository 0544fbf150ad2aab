"""Two point sets as a source. Their matrix is never stored."""

from matchsieve_workers.sources.points.choice import point_source, weights_of

__all__ = ["point_source", "weights_of"]
