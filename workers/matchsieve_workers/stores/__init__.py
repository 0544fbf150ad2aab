"""Reading matrices from zarr, and storing results there."""
