"""Coordinates by their names: which is the latitude, and which of two tables' columns belong together."""

import re
from collections.abc import Sequence

from matchsieve.importing.roles.names import Words, words_of
from matchsieve.importing.text.labels import folded

_LATITUDE = Words("lat|latitude|breitengrad|latitud")
_LONGITUDE = Words("lon|lng|long|longitude|längengrad|longitud")
# The latitude comes first in each, and the surest names first of all.
_AXES = (
    (_LATITUDE, _LONGITUDE),
    (Words("dec|de|dej|decl|declination"), Words("ra|raj|ascension")),
    (Words("y|ycoord"), Words("x|xcoord")),
)
_PART = re.compile(r"(.*)\[\w+\]")


def degrees(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of the latitude and the longitude."""
    for axes in _AXES:
        latitudes, longitudes = ([place for place, name in enumerate(names) if axis(name)] for axis in axes)
        if latitudes and longitudes:
            is_clear = len(latitudes) == len(longitudes) == 1 and latitudes != longitudes
            return (latitudes[0], longitudes[0]) if is_clear else None
    return None


def name_a_place(names: Sequence[str]) -> bool:
    has_degrees = any(map(_LATITUDE, names)) and any(map(_LONGITUDE, names))
    return has_degrees or {"easting", "northing"} <= set(map(folded, names))


def whole_of(name: str) -> str | None:
    """`geometry` for `geometry[x]`: the column of points or of lists that it was split from."""
    part = _PART.fullmatch(name)
    return part[1] if part else None


def canonical(name: str) -> str:
    if whole_of(name) is not None and name[-2] in "xyz" and name[-3] == "[":
        return name[-2]
    if len(words_of(name)) == 1 and name.isalpha():
        return "latitude" if _LATITUDE(name) else "longitude" if _LONGITUDE(name) else name.casefold()
    return folded(name.replace("_", " "))


def paired(ours: Sequence[str], theirs: Sequence[str]) -> list[int] | None:
    """For each of our names, the place of theirs."""
    for spell in str, canonical:
        first, second = list(map(spell, ours)), list(map(spell, theirs))
        if first == second:
            return list(range(len(first)))
        if sorted(first) == sorted(second) and len(set(first)) == len(first):
            places = {name: place for place, name in enumerate(second)}
            return [places[name] for name in first]
    return None
