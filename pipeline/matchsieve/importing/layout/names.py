"""What the names in a header suggest."""

import re

_ID = r"[ _]?(id|idx|index|label|name)?"
ROLES = (
    re.compile(f"(rows?|i|u|source|src|from|left|worker|agent){_ID}", re.IGNORECASE),
    re.compile(f"(cols?|columns?|j|v|target|dst|dest|destination|to|right|task|job){_ID}", re.IGNORECASE),
    re.compile("weights?|w|costs?|values?|val|score|distance|dist|similarity|profit|data", re.IGNORECASE),
)
"""Of an edge list's row, column and weight."""

PANDAS_INDEX = re.compile(r"|index|level_\d+|Unnamed: \d+(\.\d+)?")
LATITUDE = re.compile(r"(.*[ _])?lat(itude)?([ _].*)?", re.IGNORECASE)
LONGITUDE = re.compile(r"(.*[ _])?(lon|lng|long|longitude)([ _].*)?", re.IGNORECASE)

_WEIGHT = re.compile(
    "weight|cost|value|score|dist(ance)?|similarity|profit|minute|min|hour|second|time|duration|km|mile"
    "|met(er|re)|price|amount|rank|rating|preference|prob(ability)?|utility|benefit|affinity|penalty|iou"
)
_IDENTITY = re.compile("id|idx|index|key|code|no|nr|number|label|name|barcode|uid|uuid|fid|objectid")
_GROUP = re.compile(
    "date|datum|day|week|month|year|time|timestamp|t|frame|step|period|round|batch|instance|scenario"
    "|problem|run|trial|group|strat(um|a)|block|scene|session|epoch"
)
_COUNT = re.compile("capacity|cap|places|seats|slots|minimum|maximum")
_COORDINATE = re.compile("x|y|z|lat(itude)?|lon(g|gitude)?|lng|easting|northing")


def _has_word(pattern: re.Pattern[str], name: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return any(pattern.fullmatch(form) for word in words for form in (word.lower(), word.lower().rstrip("s")))


def names_a_weight(name: str) -> bool:
    return _has_word(_WEIGHT, name) and not names_an_id(name)


def names_an_id(name: str) -> bool:
    # `id 3` and `index_7` are more likely the labels of a matrix's columns.
    return bool(PANDAS_INDEX.fullmatch(name)) or (_has_word(_IDENTITY, name) and not re.search(r"\d", name))


def names_a_group(name: str) -> bool:
    return _has_word(_GROUP, name) and not re.search(r"\d", name)


def names_a_count(name: str) -> bool:
    return _has_word(_COUNT, name)


def names_a_coordinate(name: str) -> bool:
    return _has_word(_COORDINATE, name)


def name_a_place(names: list[str]) -> bool:
    has_degrees = any(map(LATITUDE.fullmatch, names)) and any(map(LONGITUDE.fullmatch, names))
    return has_degrees or {"easting", "northing"} <= {name.lower() for name in names}


def are_in_series(names: list[str]) -> bool:
    """Like `Van 1`, `Van 2` and `Van 3`."""
    shapes = {re.sub(r"\d+", "0", name) for name in names}
    return len(set(names)) == len(names) > 1 and len(shapes) == 1
