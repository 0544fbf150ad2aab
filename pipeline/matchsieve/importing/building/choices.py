"""A table of ranked choices. The weight of a pair is the choice's number."""

import difflib
import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from matchsieve.datasets.instances import GraphInstance
from matchsieve.datasets.wording import Wording
from matchsieve.importing.building.body import Body
from matchsieve.importing.building.matrix import joined_labels
from matchsieve.importing.building.wording import group_of, header_of
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.graph import ListedEdges, graph_of
from matchsieve.importing.roles.choices import split_list
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import described, each
from matchsieve.importing.settings import Choice, Duplicates
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.forms import DASHES
from matchsieve.importing.text.labels import folded
from matchsieve.importing.text.spelling import missing_marks
from matchsieve_workers.errors import InputError

_MOST_COMPARED = 200
_NO_CHOICE = (*DASHES, "no preference", "no choice")


def choices_of(roles: Roles) -> list[GraphInstance]:
    body = Body(roles, [])
    if not body.size:
        raise InputError(f"{body.source.path} holds no choices.")
    body.source.honour(*(f"missing={mark}" for mark in body.source.settings.missing))
    people = joined_labels(body, " ") or []
    if "" in people:
        line = body.position(people.index(""))
        raise InputError(f"{body.source.path}, {body.table.unit} {line}: the person has no name.")
    choices = list(zip(*(body.text[column].cells() for column in roles.values), strict=True))
    if len(roles.values) == 1:
        choices = [tuple(split_list(cell)) for (cell,) in choices]
    numbers = {option: body.numbers(column) for option, column in roles.claims.numbers.items()}
    read_as = body.table.describe(
        f"choices of {described(roles.labels)}, ranked as {described(roles.values)}"
    )
    found = []
    for member, lines in body.groups():
        answers = _answers(body, people, range(body.size) if lines is None else lines.tolist())
        graph = _graph(body, [[choices[line] for line in own] for own in answers], read_as)
        lasts = np.array([own[-1] for own in answers])
        graph.member = member
        graph.row_labels = [people[line] for line in lasts]
        graph.capacities = {
            option: array[lasts] for option, array in numbers.items() if option.startswith("row")
        }
        graph.wording = Wording(header_of(roles, roles.labels), weight="Choice", minimize=True)
        graph.wording.group = group_of(roles)
        graph.wording.like_costs = "the cells are ranked choices"
        graph.wording.row_details = {name: text.cells(lasts) for name, text in body.details().items()}
        found.append(graph)
    return found


def _answers(body: Body, people: Sequence[str], lines: Sequence[int]) -> list[list[int]]:
    """The lines that count, for each person."""
    source, rule = body.source, body.source.settings.duplicates
    found: dict[str, list[int]] = {}
    for line in lines:
        found.setdefault(folded(people[line]), []).append(line)
    if twice := [own for own in found.values() if len(own) > 1]:
        first, second = twice[0][:2]
        if rule is None:
            # They may be two people of one name, whom an address tells apart.
            others = [
                c
                for c in body.roles.left_out
                if c.is_text and all(c.below) and not (c.repeats or c.holds_dates)
            ]
            choices: list[Choice] = [{"duplicates": Duplicates.LAST}, {"duplicates": Duplicates.FIRST}]
            raise Doubt(
                f"{source.path}: {people[first]!r} answered twice, in {body.table.unit}s "
                f"{body.position(first)} and {body.position(second)}",
                [*choices, *({"id": each([column])} for column in others[:1])],
                rows=[people[first], people[second]],
            )
        source.notes.append(
            f"{len(twice):,} answered more than once, such as {people[first]!r}; took the {rule}"
        )
    kept = (
        slice(1) if rule == Duplicates.FIRST else slice(-1, None) if rule == Duplicates.LAST else slice(None)
    )
    return [own[kept] for own in found.values()]


def _graph(body: Body, answers: list[list[tuple[str, ...]]], read_as: str) -> GraphInstance:
    source = body.source
    skipped = {*missing_marks(source.settings.missing), *_NO_CHOICE}
    items: dict[str, tuple[int, str]] = {}
    counts = Counter(cell for own in answers for answer in own for cell in answer)
    commonest = {folded(cell): cell for cell, _ in reversed(counts.most_common())}
    edges = []
    for row, own in enumerate(answers):
        for answer in own:
            ranks: dict[int, int] = {}
            for rank, cell in enumerate(answer, 1):
                if (key := folded(cell)) in skipped:
                    continue
                # pandas writes 101.0 in a column that has gaps.
                whole = cell.removesuffix(".0")
                name = whole if whole.isdecimal() else commonest[key]
                col, spelling = items.setdefault(folded(name), (len(items), name))
                if spelling not in (cell, whole):
                    source.notes.append(f"took {cell!r} for {spelling!r}")
                if ranks.setdefault(col, rank) != rank:
                    source.notes.append("a choice that someone gave twice counts at its better rank")
            edges += [(row, col, rank) for col, rank in ranks.items()]
    if not edges:
        raise InputError(f"{source.path} holds no choices.")
    rows, cols, weights = np.array(edges).T
    found = graph_of(
        source,
        ListedEdges(rows, cols, weights, np.ones(len(rows), bool)),
        (len(answers), len(items)),
        read_as,
    )
    found.col_labels = [spelling for _, spelling in items.values()]
    _note_near_miss(source, found.col_labels, np.bincount(cols))
    return found


def _note_near_miss(source: OpenFile, labels: Sequence[str], counts: np.ndarray) -> None:
    """A choice that one person typed, and that is almost another, may be a slip."""
    words = [label for label in labels[:_MOST_COMPARED] if not any(map(str.isdigit, label))]
    for label in itertools.compress(labels[:_MOST_COMPARED], counts == 1):
        near = difflib.get_close_matches(label, words, 2, 0.85) if label in words else []
        if len(near) > 1:
            source.notes.append(f"the choices {label!r} and {near[1]!r} look alike, and are kept apart")
            return
