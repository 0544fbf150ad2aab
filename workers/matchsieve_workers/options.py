"""What to solve, and how."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from matchsieve_workers.errors import InputError

METHODS = ("exact", "sample")


@dataclass(frozen=True)
class Options:
    maximize: bool = True
    method: str = "exact"
    k: float = 50
    seed: int = 0
    partial: bool = False
    threshold: float | None = None
    gap: float = 0.0
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"The method must be 'exact' or 'sample', not {self.method!r}.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed must be a whole number of at least 0, not {self.seed!r}.")
        if self.partial and self.threshold is not None:
            raise InputError(
                "Choose partial or a threshold, not both: a threshold allows any number of pairs."
            )
        plain: dict[str, Any] = {
            "maximize": bool(self.maximize),
            "partial": bool(self.partial),
            "seed": int(self.seed),
            "k": _number("k", self.k, 1),
            "gap": _number("The gap", self.gap, 0),
        }
        if self.threshold is not None:
            plain["threshold"] = _number("The threshold", self.threshold, -math.inf)
        if self.time_limit is not None:
            plain["time_limit"] = _number("The time limit", self.time_limit, -math.inf)
            if self.time_limit <= 0:
                raise InputError(f"The time limit must be above 0 seconds, not {self.time_limit!r}.")
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @property
    def sign(self) -> float:
        """Times a weight, this gives a cost to minimise."""
        return -1.0 if self.maximize else 1.0

    @property
    def outside(self) -> float:
        """The cost of leaving a node of the shorter side unmatched."""
        return math.inf if self.threshold is None else self.sign * self.threshold

    @property
    def objective(self) -> str:
        aim = "maximum" if self.maximize else "minimum"
        if self.threshold is not None:
            return f"{aim} sum of (weight - {self.threshold:g}), any number of pairs"
        return f"most pairs, then {aim} weight" if self.partial else f"{aim} weight"


def _number(name: str, value: Any, least: float) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or float(value) < least:
        bound = f" of at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a finite number{bound}, not {value!r}.")
    return float(value)
