"""What Dask calls."""
