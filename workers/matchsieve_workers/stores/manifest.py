"""The root of the result store: what was asked, of which input, and the parts that hold the answers."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

from matchsieve_workers import __version__
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location, write_object
from matchsieve_workers.stores.metadata import read_json
from matchsieve_workers.stores.parts import Part

FORMAT_VERSION = 1
RESULTS_MARK = "matchsieve_results"


@dataclass(frozen=True)
class Manifest:
    generation: str
    """Changes with each overwrite, so that a late task of an earlier job writes where nobody reads."""
    input: str
    options: Options
    parts: tuple[Part, ...] = ()

    @classmethod
    def read(cls, output: Location) -> Manifest | None:
        """None if there are no results here."""
        store = output.store()
        try:
            stored = (read_json(store, "zarr.json") or {})["attributes"][RESULTS_MARK]
        except (ValueError, KeyError, TypeError):
            return None
        try:
            if stored["format"] == FORMAT_VERSION:
                parts = tuple(Part(**part) for part in stored["parts"])
                return cls(stored["generation"], stored["input"], Options(**stored["options"]), parts)
        except (KeyError, TypeError) as error:
            raise InputError(f"The description of the results in {output} is damaged: {error!r}.") from None
        raise InputError(f"{output} is in result format {stored['format']}, which needs a newer matchsieve.")

    def write(self, output: Location) -> None:
        described = {"format": FORMAT_VERSION, "written_by": __version__, **asdict(self)}
        document = {"zarr_format": 3, "node_type": "group", "attributes": {RESULTS_MARK: described}}
        write_object(output.store(writable=True), "zarr.json", json.dumps(document, indent=1).encode())
