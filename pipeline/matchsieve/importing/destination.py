"""Refusing an output that would cost an input."""

from collections.abc import Sequence
from pathlib import Path

from matchsieve.datasets.file_formats import format_of
from matchsieve.datasets.overlap import check_apart
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location


def check_output(output: Location, inputs: Sequence[Path]) -> None:
    folder = Path(output.address)
    if output.is_local and format_of(folder) and not folder.is_dir():
        raise InputError(f"The last argument is the dataset to write, such as costs.zarr, not {folder.name}.")
    check_apart(output, inputs)
