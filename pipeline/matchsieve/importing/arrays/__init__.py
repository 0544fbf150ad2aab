"""Arrays out of .npy, .npz, HDF5, netCDF, MATLAB and Matrix Market files."""
