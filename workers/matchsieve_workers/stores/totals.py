"""An answer of which only the status and the totals were stored."""

from typing import Any, NoReturn

from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching

NO_PAIRS = (
    "These results hold no pairs or duals, since the job was run with --totals-only (totals_only=True). "
    "Use their summary, or run the job without that option into another output."
)

_KEPT = ("status", "weight", "bound", "objective", "shape", "passes", "edges", "seconds", "message")


class Totals(Matching):
    """Its other fields are never set, so that an answer without its pairs cannot pass for an empty one."""

    __slots__ = ()

    def __init__(self, matching: Matching) -> None:
        for name in _KEPT:
            setattr(self, name, getattr(matching, name))

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError(NO_PAIRS) if name in Matching.__slots__ else AttributeError(name)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {name: getattr(self, name) for name in _KEPT}

    def __repr__(self) -> str:
        return f"<Matching: {self.status}, objective {self.objective:.12g}; totals only>"
