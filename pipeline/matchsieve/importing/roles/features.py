"""What only both tables of points can show: which coordinates belong together, and which are none."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.coordinates import canonical, paired
from matchsieve.importing.settings import Choice
from matchsieve.importing.source import OpenFile
from matchsieve_workers.errors import InputError


class Features(Protocol):
    coordinates: np.ndarray
    col_labels: Sequence[str] | None
    units: Sequence[str]

    @property
    def excerpt(self) -> Callable[[list[int]], str]: ...


def check_features_fit(sources: Sequence[OpenFile]) -> None:
    settings = sources[0].settings
    for name in settings.features.split(",") if settings.features else ():
        if f"features={name}" not in sources[0].honoured:
            paths = " or ".join(dict.fromkeys(str(source.path) for source in sources))
            raise InputError(f"--features names {name!r}, which is no column of {paths}.")


def order_of_features(sources: Sequence[OpenFile], tables: Sequence[Features]) -> list[int] | None:
    """That of the second table's, where it is not as they stand."""
    settings = sources[0].settings
    ours, theirs = (table.col_labels for table in tables)
    # Each table has put its latitude first.
    if ours is None or theirs is None or settings.metric == "haversine":
        return None
    order = paired(ours, theirs)
    if order is None and not (
        settings.features and len(ours) == len(theirs) and _is_by_place(settings.features, ours, theirs)
    ):
        raise _unpaired(sources, tables)
    for name, unit, place in zip(ours, tables[0].units, order or range(len(ours)), strict=False):
        if unit and tables[1].units and (other := tables[1].units[place]) not in ("", unit):
            raise InputError(
                f"{name!r} is in {unit} in {sources[0].path}, and in {other} in {sources[1].path}."
            )
    if order is not None and not settings.features:
        _check_not_constant(sources, tables, order)
    return None if order == list(range(len(ours))) else order


def _is_by_place(features: str, ours: Sequence[str], theirs: Sequence[str]) -> bool:
    """A name that both tables have is never paired with another."""
    shared = set(map(canonical, ours)) & set(map(canonical, theirs))
    is_aligned = all(
        (canonical(a) in shared) == (canonical(a) == canonical(b)) for a, b in zip(ours, theirs, strict=True)
    )
    return is_aligned or features.replace(",", "").isdecimal()


def _unpaired(sources: Sequence[OpenFile], tables: Sequence[Features]) -> Doubt:
    ours, theirs = labels = [list(table.col_labels or ()) for table in tables]
    shared = set(map(canonical, ours)) & set(map(canonical, theirs))
    odd = [[name for name in side if canonical(name) not in shared] for side in labels]
    choices: list[Choice] = []
    if shared:
        amounts = {
            f"{prefix}_{'capacity' if names.COUNT(side[0]) else 'mass'}": side[0]
            for prefix, side in zip(("row", "col"), odd, strict=True)
            if len(side) == 1 and (names.COUNT(side[0]) or names.MASS(side[0]))
        }
        choices += [*[amounts] * bool(amounts), {"ignore": (*odd[0], *odd[1])}]
    if len(ours) == len(theirs) and len(ours) <= 20:
        both = [name for name in ours if canonical(name) in shared]
        choices.append({"features": ",".join([*both, *odd[0], *odd[1]])})
    differing = ", ".join(map(repr, [*odd[0], *odd[1]][:6])) or "the order of names that they repeat"
    finding = (
        f"Coordinates pair up by name, but {sources[0].path} and {sources[1].path} differ in {differing}"
    )
    doubt = Doubt(finding, choices)
    side = 0 if odd[0] else 1
    doubt.excerpt = tables[side].excerpt([labels[side].index(name) for name in odd[side]])
    return doubt


def _check_not_constant(sources: Sequence[OpenFile], tables: Sequence[Features], order: list[int]) -> None:
    """A column such as `treated` says which table a point is in."""
    ours, theirs = (table.coordinates for table in tables)
    labels = list(tables[0].col_labels or ())
    if min(len(ours), len(theirs)) < 1 or len(ours) + len(theirs) < 4 or names.are_in_series(labels):
        return
    is_constant = (
        (np.ptp(ours, axis=0) == 0) & (np.ptp(theirs, axis=0) == 0)[order] & (ours[0] != theirs[0, order])
    )
    odd = [place for place in np.flatnonzero(is_constant).tolist() if not names.COORDINATE(labels[place])]
    if odd and len(odd) < len(labels):
        finding = f"{labels[odd[0]]!r} has one value in {sources[0].path} and another in {sources[1].path}"
        choices: list[Choice] = [
            {"ignore": tuple(labels[place] for place in odd)},
            {"features": ",".join(labels)},
        ]
        doubt = Doubt(f"{finding}, so it may not be a coordinate", choices)
        doubt.excerpt = tables[0].excerpt(odd)
        raise doubt
