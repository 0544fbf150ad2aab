"""What names suggest. No list of names is complete, so they only add to what the cells show."""

import re
from collections.abc import Sequence

_SUFFIX = r"[ _]?(id|idx|index|label|name)?"
EDGE_NAMES = (
    re.compile(f"(rows?|i|u|source|src|from|left|worker|agent){_SUFFIX}", re.IGNORECASE),
    re.compile(f"(cols?|columns?|j|v|target|dst|dest|destination|to|right|task|job){_SUFFIX}", re.IGNORECASE),
    re.compile("weights?|w|costs?|values?|val|score|distance|dist|similarity|profit|data", re.IGNORECASE),
)
"""Of an edge list's row, column and weight."""

PANDAS_INDEX = re.compile(r"|index|level_\d+|Unnamed: \d+(\.\d+)?")


class Words:
    """Finds any of some words in a name, be it `Max papers`, `max_papers` or `maxPapers`."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        self._word = re.compile(f"(?:{pattern})s?")

    def __call__(self, name: str) -> bool:
        return any(map(self._word.fullmatch, words_of(name)))

    def alone(self, name: str) -> bool:
        """In a name without digits: `id 3` and `Slot 2` are more likely the labels of a matrix."""
        return self(name) and not re.search(r"\d", name)


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


COST = Words(
    "cost|dist(ance)?|minute|min|hour|second|time|duration|km|mile|(kilo)?met(er|re)|price|rank(ing)?|penalty|choice"
)
_WEIGHT = Words(
    f"{COST.pattern}|weight|value|score|similarity|profit|amount|rating|preference|prob(ability)?|utility"
    "|benefit|affinity|iou|priority"
)
_IDENTITY = Words("id|idx|index|key|code|no|nr|number|label|name|barcode|uid|uuid|fid|objectid")
GROUP = Words(
    "date|datum|day|week|month|year|time|timestamp|t|frame|step|period|round|batch|instance|scenario"
    "|problem|run|trial|group|strat(um|a)|block|scene|session|epoch"
)
COUNT = Words("capacity|capacities|cap|places|seats|slots|spots|spaces|vacancies|quota|limit|minimum|maximum")
MASS = Words("supply|supplies|demand|stock|mass|requirement|required|needed|available|availability")
MOST = Words("max|maximum|most")
LEAST = Words("min|minimum|least")
SUMMARIES = {
    "sum": Words("total|subtotal|sum"),
    "mean": Words("mean|average|avg"),
    "minimum": Words("best|worst|min|minimum|lowest|cheapest|fastest|nearest"),
    "range": Words("range|spread|diff|difference"),
    "maximum": Words("best|worst|max|maximum|highest|top"),
}
SUMMARY = Words(
    "total|subtotal|sum|mean|average|avg|median|best|worst|min|minimum|max|maximum|lowest|highest"
)
STATISTIC = Words("mean|average|avg|median|std|stdev|variance|count")
CHOICE = Words("choice|preference|pref|wish|pick|priority|rank|wahl|wunsch|choix|v(oe|œ)u|keuze|opci[oó]n")
COORDINATE = Words("x|y|z|lat(itude)?|lon(g|gitude)?|lng|easting|northing")


def names_a_weight(name: str) -> bool:
    return _WEIGHT(name) and not names_an_id(name)


def names_an_id(name: str) -> bool:
    return bool(PANDAS_INDEX.fullmatch(name)) or _IDENTITY.alone(name) or name in ("#", "№")


_TOTAL = re.compile(
    r"(?i:((grand|sub|row|col|column)[ _-]?)?(totals?|sums?):?|\(all\)|.+ (sub)?total)|(?i:total)[ _][a-z(].*"
)


def names_a_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name))


_WEEKDAY = re.compile("(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?", re.IGNORECASE)


def shape_of(name: str) -> str:
    """What `Van 1` and `Van 12` have in common, or `A` and `B`."""
    if _WEEKDAY.fullmatch(name):
        return "a weekday"
    return "A" if len(name) == 1 and name.isalpha() else re.sub(r"\d+", "0", name)


def are_in_series(names: Sequence[str]) -> bool:
    """Like `Van 1`, `Van 2` and `Van 3`, or `A`, `B` and `C`."""
    shapes = set(map(shape_of, names))
    if shapes == {"A"}:
        return len(names) > 1 and [ord(name) - ord(names[0]) for name in names] == list(range(len(names)))
    return len(set(names)) == len(names) > 1 and len(shapes) == 1
