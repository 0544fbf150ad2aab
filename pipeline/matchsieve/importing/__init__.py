"""Turning the files people have into a dataset. `importer.import_dataset` is the way in."""
