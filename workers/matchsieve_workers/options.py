"""What to solve, and how."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from matchsieve_workers.errors import InputError

METHODS = ("exact", "sample")
CAPACITY_DEFAULTS = {"row_capacity": 1, "col_capacity": 1, "row_minimum": 0, "col_minimum": 0}
ONE_TO_ONE = "The sample method is one to one; use the exact method for capacities, minima, masses and "
"unmatched weights."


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
    row_capacity: int | None = None
    """This and the next three are for every node of every instance of a job. None leaves them to the
    input.
    """
    col_capacity: int | None = None
    row_minimum: int | None = None
    col_minimum: int | None = None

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
        plain |= {name: _count(name, value) for name, value in self.capacities.items()}
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        for side in "row", "col":
            capacity, minimum = (plain.get(f"{side}_{bound}") for bound in ("capacity", "minimum"))
            if capacity is not None and minimum is not None and minimum > capacity:
                raise InputError(f"{side}_minimum is {minimum:,}, above the {side}_capacity of {capacity:,}.")
        if self.method == "sample" and any(
            CAPACITY_DEFAULTS[name] != plain[name] for name in self.capacities
        ):
            raise InputError(ONE_TO_ONE)

    @property
    def capacities(self) -> dict[str, int]:
        """Those that were given."""
        return {name: value for name in CAPACITY_DEFAULTS if (value := getattr(self, name)) is not None}

    def as_dict(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None or name not in CAPACITY_DEFAULTS
        }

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


def _count(name: str, value: Any) -> int:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf or float(value) % 1:
        raise InputError(f"{name} must be one whole number of at least 0, not {value!r}.")
    return int(value)  # type: ignore[call-overload]


def _number(name: str, value: Any, least: float) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or float(value) < least:
        bound = f" of at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a finite number{bound}, not {value!r}.")
    return float(value)
