"""The root of the result store: what was asked, of which input, and the parts that hold the answers."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields

from matchsieve_workers import __version__
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location, write_object
from matchsieve_workers.stores.metadata import read_json
from matchsieve_workers.stores.parts import FORMAT_OF_NEED, Part

RESULTS_MARK = "matchsieve_results"


@dataclass(frozen=True)
class Manifest:
    generation: str
    """Changes with each overwrite, so that a late task of an earlier job writes where nobody reads."""
    input: str
    options: Options
    parts: tuple[Part, ...] = ()
    totals_only: bool = False

    @property
    def needs(self) -> set[str]:
        own = {"capacities": self.options.capacities, "totals_only": self.totals_only}
        return {need for part in self.parts for need in part.needs} | {need for need in own if own[need]}

    @classmethod
    def read(cls, output: Location) -> Manifest | None:
        """None if there are no results here."""
        store = output.store()
        try:
            stored = (read_json(store, "zarr.json") or {})["attributes"][RESULTS_MARK]
        except (ValueError, KeyError, TypeError):
            return None
        try:
            needs = set() if stored["format"] == 1 else set(stored.get("needs", "?"))
            if stored["format"] in (1, *FORMAT_OF_NEED.values()) and needs <= FORMAT_OF_NEED.keys():
                parts = tuple(Part(**part) for part in stored["parts"])
                options = Options(**stored["options"])
                return cls(stored["generation"], stored["input"], options, parts, "totals_only" in needs)
        except (KeyError, TypeError) as error:
            raise InputError(f"The description of the results in {output} is damaged: {error!r}.") from None
        raise InputError(f"{output} is in result format {stored['format']}, which needs a newer matchsieve.")

    def write(self, output: Location) -> None:
        needs = sorted(self.needs)
        described = {
            "format": max((FORMAT_OF_NEED[need] for need in needs), default=1),
            **({"needs": needs} if needs else {}),
            "written_by": __version__,
            "generation": self.generation,
            "input": self.input,
            "options": self.options.as_dict(),
            "parts": [_described(part) for part in self.parts],
        }
        document = {"zarr_format": 3, "node_type": "group", "attributes": {RESULTS_MARK: described}}
        write_object(output.store(writable=True), "zarr.json", json.dumps(document, indent=1).encode())


def _described(part: Part) -> dict[str, object]:
    """Without the fields that have their defaults, which an older release may not know."""
    return {f.name: value for f in fields(part) if (value := getattr(part, f.name)) != f.default}
