"""The roles to offer for the stray rows and columns of a matrix."""

from collections.abc import Callable, Sequence

import numpy as np

from matchsieve.datasets.instances import Matrix
from matchsieve.importing.doubt import Doubt
from matchsieve.importing.roles import names
from matchsieve.importing.roles.claims import Roles
from matchsieve.importing.roles.columns import as_float
from matchsieve.importing.roles.strays import Kind, Lines, Stray, find_strays, kind_by_name, named_totals
from matchsieve.importing.settings import Choice, Labels, Layout
from matchsieve.importing.text.forms import STOPWATCH
from matchsieve.importing.text.spelling import is_number, is_text


def check_strays(
    roles: Roles, matrix: Matrix, values: np.ndarray, line_of: Callable[[int], int], *, by_cells: bool
) -> None:
    """`line_of` gives a row's place in the file."""
    source = roles.claims.source
    before = sum(column.index < roles.labels[-1].index for column in roles.values) if roles.labels else 0
    rows = Lines(True, matrix.row_labels or (), values, matrix.forbidden)
    cols = Lines(
        False, matrix.col_labels or (), values.T, matrix.forbidden, before * (2 * before <= values.shape[1])
    )
    found = find_strays(rows, cols) if by_cells else named_totals(rows, cols)

    def is_settled(stray: Stray) -> bool:
        return (source.settings.labels if stray.kind == Kind.TOTAL else source.settings.layout) is not None

    for settled in False, True:
        if strays := [stray for stray in found if is_settled(stray) == settled]:
            source.doubt(_doubt(roles, strays, line_of), is_settled=settled)


def check_bare_lines(roles: Roles) -> None:
    """Among weights such as `$12` or `x`, a whole row or column of bare numbers is something else."""
    units = {column.unit for column in roles.values if column.reads_forms}
    if not (roles.labels and roles.has_header and units - {STOPWATCH}):
        return
    cells = np.array([column.below for column in roles.values], object).T
    is_bare = np.vectorize(is_number, [bool])(cells)
    is_formed = np.vectorize(is_text, [bool])(cells)
    values = np.where(is_bare, np.vectorize(as_float, [float])(cells), np.nan)
    strays = []
    for labels, are_rows in ([column.top for column in roles.values], False), (roles.labels[-1].below, True):
        lines = Lines(are_rows, labels, values if are_rows else values.T, None)
        is_odd = (np.nan_to_num(values) != 0).any(axis=int(are_rows)) & ~is_formed.any(axis=int(are_rows))
        # A row whose only number lies in such a column is just empty.
        is_odd &= is_bare[:, is_formed.any(axis=0)].any(axis=1) if are_rows else True
        strays += [
            Stray(lines, place, kind_by_name(lines, place)) for place in np.flatnonzero(is_odd).tolist()
        ]
    if strays and all(stray.label and not stray.label.isdecimal() for stray in strays):
        doubt = _doubt(roles, strays, lambda row: roles.claims.table.line + row + 1)
        doubt.choices = [choice for choice in doubt.choices if not choice.keys() & {"layout", "labels"}]
        raise doubt


def _doubt(roles: Roles, strays: list[Stray], line_of: Callable[[int], int]) -> Doubt:
    def name(stray: Stray) -> str:
        if not stray.lines.are_rows:
            return roles.values[stray.place].reference
        is_usable = stray.label and not stray.label.isdecimal() and len(roles.labels) == 1
        return stray.label if is_usable else f"line {line_of(stray.place)}"

    has_masses = any(option.endswith("mass") for option in roles.claims.settings.node_numbers())
    is_transport = has_masses or any(stray.kind == Kind.MASS for stray in strays)
    is_alone = not has_masses and sum(stray.kind in (Kind.MASS, Kind.COUNT) for stray in strays) == 1
    options = [_options(stray, name(stray), is_transport, is_alone) for stray in strays]
    ranks = range(max(map(len, options)))
    choices = [_merged([own[min(rank, len(own) - 1)] for own in options]) for rank in ranks]
    as_it_is: dict[str, str] = {}
    if any(stray.kind == Kind.TOTAL for stray in strays):
        as_it_is["labels"] = list(Labels)[bool(roles.labels) + 2 * roles.has_header]
    if any(stray.kind != Kind.TOTAL for stray in strays):
        as_it_is["layout"] = Layout.MATRIX
    if len(strays) == 2 and strays[0].kind != strays[1].kind:
        choices += [_merged([own[0], as_it_is]) for own in options]
    return Doubt(
        f"{roles.claims.source.path}: {', and '.join(map(_finding, strays[:4]))}",
        [*choices, as_it_is],
        [roles.values[stray.place].index for stray in strays if not stray.lines.are_rows],
        [stray.label for stray in strays if stray.lines.are_rows and stray.label],
    )


def _finding(stray: Stray) -> str:
    noun = "row" if stray.lines.are_rows else "column"
    subject = f"the {noun} {stray.label!r}" if stray.label else f"{noun} {stray.place + 1}"
    return f"{subject} {stray.kind.value}"


def _options(stray: Stray, name: str, is_transport: bool, is_alone: bool) -> list[Choice]:
    ignore = {"ignore": (name,)}
    if stray.kind == Kind.GROUP:
        return [{"by": name}, ignore]
    if stray.kind not in (Kind.COUNT, Kind.MASS, Kind.APART, Kind.BARE) or name != stray.label:
        return [ignore]
    # A row has a number for each column.
    side = "col" if stray.lines.are_rows else "row"
    mass = {f"{side}_mass": name}
    count = {f"{side}_{'minimum' if names.LEAST(name) else 'capacity'}": name}
    # A pair is used once, so no node can have more partners than the other side has nodes.
    line = stray.lines.block[stray.place]
    counts = [count] if np.nanmin(line) < len(stray.lines.values) else []
    # A lone `Needed` with small numbers more likely counts people.
    if stray.kind == Kind.MASS and is_alone and counts and np.nanmax(line) <= len(stray.lines.values):
        return [count, mass, ignore]
    if is_transport and stray.kind != Kind.BARE:
        return [mass, *counts, ignore]
    if stray.kind in (Kind.APART, Kind.BARE):
        return [ignore, *counts]
    return [count, ignore] if counts else [count, mass, ignore]


def _merged(choices: Sequence[Choice]) -> Choice:
    ignored = tuple(dict.fromkeys(name for choice in choices for name in choice.get("ignore", ())))
    return {key: ignored if key == "ignore" else value for choice in choices for key, value in choice.items()}
