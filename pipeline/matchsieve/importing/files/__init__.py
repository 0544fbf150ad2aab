"""Finding the files to read, and holding on disk what was read from them."""
