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

RESULTS_MARK = "matchsieve_results"

# What format 2 adds. Results that need none of it are written in format 1, which older releases open.
_KNOWN_NEEDS = {"capacities", "packed", "pairs"}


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
            if stored["format"] == 1 or (
                stored["format"] == 2 and set(stored.get("needs", "?")) <= _KNOWN_NEEDS
            ):
                parts = tuple(Part(**part) for part in stored["parts"])
                return cls(stored["generation"], stored["input"], Options(**stored["options"]), parts)
        except (KeyError, TypeError) as error:
            raise InputError(f"The description of the results in {output} is damaged: {error!r}.") from None
        raise InputError(f"{output} is in result format {stored['format']}, which needs a newer matchsieve.")

    def write(self, output: Location) -> None:
        needs = {need for part in self.parts for need in part.needs} | (
            {"capacities"} if self.options.capacities else set()
        )
        described = {
            **({"format": 2, "needs": sorted(needs)} if needs else {"format": 1}),
            "written_by": __version__,
            "generation": self.generation,
            "input": self.input,
            "options": self.options.as_dict(),
            "parts": [
                {name: value for name, value in asdict(part).items() if value or name not in _KNOWN_NEEDS}
                for part in self.parts
            ],
        }
        document = {"zarr_format": 3, "node_type": "group", "attributes": {RESULTS_MARK: described}}
        write_object(output.store(writable=True), "zarr.json", json.dumps(document, indent=1).encode())
