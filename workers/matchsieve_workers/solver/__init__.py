"""The methods, written against a source of blocks."""
