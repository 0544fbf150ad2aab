"""The attribute that makes a zarr group an instance. See docs/format.md."""

from collections.abc import Iterable, Mapping
from typing import Any

from matchsieve_workers.problems.node_numbers import COUNTS, NUMBERS

MARK = "matchsieve_instance"
PACKS = "matchsieve_packs"
MATRIX_IN_GROUP = "data"
SPARSE_ENCODINGS = ("csr_matrix", "csc_matrix")

# The first releases pass over keys that they do not know, but refuse a kind that they do not.
_EXTENDED = "extended"
_KNOWN_NEEDS = {*NUMBERS, "rules", "minimize", "every_pair"}


def needs_of(numbers: Iterable[str], minimize: bool) -> list[str]:
    """What a reader must know of, if it is not to take the instance for another."""
    return [name for name in numbers if name not in COUNTS] + ["minimize"] * minimize


def new_mark(kind: str, needs: list[str]) -> dict[str, Any]:
    return {"kind": _EXTENDED, "base": kind, "needs": needs} if needs else {"kind": kind}


def wants_least(attributes: Mapping[str, Any]) -> bool:
    """Whether a group's weights are to be minimised by default, though they are no distances."""
    return "minimize" in attributes.get(MARK, {}).get("needs", ())


def kind_of(attributes: Mapping[str, Any]) -> str | None:
    """Such as "sparse" or "points", or None for a group that is no instance."""
    if MARK not in attributes:
        return "sparse" if attributes.get("encoding-type") in SPARSE_ENCODINGS else None
    mark = attributes[MARK]
    if not isinstance(mark, dict):
        return "unknown"
    if mark.get("kind") != _EXTENDED:
        return str(mark.get("kind"))
    needs = mark.get("needs")
    is_known = isinstance(needs, list) and set(map(str, needs)) <= _KNOWN_NEEDS
    return str(mark.get("base")) if is_known else _EXTENDED
