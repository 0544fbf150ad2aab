"""Refusing an output that would cost an input."""

from collections.abc import Sequence
from pathlib import Path

from matchsieve.datasets.file_formats import format_of
from matchsieve_workers.errors import InputError
from matchsieve_workers.stores.location import Location


def check_output(output: Location, inputs: Sequence[Path]) -> None:
    if not output.is_local:
        return
    folder = Path(output.address)
    if format_of(folder) and not folder.is_dir():
        raise InputError(f"The last argument is the dataset to write, such as costs.zarr, not {folder.name}.")
    for path in inputs:
        # A link is lost with the folder that holds it, and its target with the folder that holds that.
        if any(place.is_relative_to(folder) for place in (path.resolve(), path.parent.resolve())):
            raise InputError(f"{path} is inside the output {output}; choose another output.")
