"""Matrix Market files.

SciPy reads the header only. Its reader of entries takes `1,5` for 1 and `1.5D3` for 1.5 without a word.
"""

import io
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from scipy.io import mminfo

from matchsieve.datasets.instances import GraphInstance, Matrix, dense_matrix, is_allowed
from matchsieve.importing.files.spool import new_spool
from matchsieve.importing.graph import ListedEdges, graph_of
from matchsieve.importing.source import OpenFile
from matchsieve.importing.text.decoding import Lines, read_text
from matchsieve.importing.text.numbers import NumberParser, Numbers
from matchsieve.importing.text.rows import SPACES, Rows, split_rows
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_graph, check_shape

_READ_AS = "Matrix Market"


class _Banner(NamedTuple):
    rows: int
    cols: int
    entries: int
    storage: str
    field: str
    symmetry: str

    @property
    def is_skew(self) -> bool:
        return self.symmetry == "skew-symmetric"


def read_matrix_market(source: OpenFile) -> Iterator[Matrix | GraphInstance]:
    source.honour("decimal")
    yield from read_text(source, lambda source, lines: [_parse(source, lines)])


def _parse(source: OpenFile, batches: Lines) -> Matrix | GraphInstance:
    head = next(batches, [])
    header, header_lines = _read_header(source, head)
    uncommented = (
        ["" if line.lstrip().startswith("%") else line for line in lines]
        for lines in itertools.chain([head], batches)
    )
    body = split_rows(source, uncommented, SPACES, header_lines)
    weights, forbidden, places = _read_entries(source, header, body)
    shape = (header.rows, header.cols)
    if header.storage == "coordinate":
        rows, cols, lines = places
    elif header.symmetry == "general":
        return dense_matrix(weights.reshape(shape, order="F"), _READ_AS, forbidden)
    else:
        cols, rows = np.triu_indices(header.rows, k=int(header.is_skew))
    edges = _expanded(source, header, ListedEdges(rows, cols, weights, is_allowed(weights, forbidden)))

    def describe(first: int, second: int) -> str:
        origins = np.concatenate([lines, lines[rows != cols]])
        pair = f"{edges.rows[first] + 1}, {edges.cols[first] + 1}"
        return f"({pair}) in lines {origins[first]} and {origins[second]}"

    return graph_of(source, edges, shape, _READ_AS, describe)


def _read_header(source: OpenFile, lines: list[str]) -> tuple[_Banner, int]:
    written = ((number, line.split()) for number, line in enumerate(lines, 1) if line.strip())
    _, banner = next(written, (0, [""]))
    if banner[0].lower().lstrip("%") != "matrixmarket":
        raise InputError(f"{source.path} does not begin with a %%MatrixMarket line.")
    number, size = next((entry for entry in written if not entry[1][0].startswith("%")), (len(lines), []))
    text = f"%%MatrixMarket {' '.join(banner[1:]).lower()}\n{' '.join(size)}\n"
    try:
        if not size or not all(side.isdecimal() for side in size):
            raise ValueError(f"line {number} should give the size in whole numbers")
        header = _Banner(*mminfo(io.BytesIO(text.encode())))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source.path} has a faulty header: {str(error).rstrip('.')}.") from None
    check_graph(
        str(source.path), (header.rows, header.cols), header.entries * (header.storage == "coordinate")
    )
    if header.storage == "array":
        check_shape(str(source.path), (header.rows, header.cols))
    if header.field == "complex":
        raise InputError(f"{source.path} holds complex numbers, which cannot be weights.")
    if header.symmetry != "general" and header.rows != header.cols:
        raise InputError(f"{source.path} is declared {header.symmetry} but is not square.")
    if header.storage == "array" and header.symmetry != "general":
        header = header._replace(entries=header.rows * (header.rows + (-1 if header.is_skew else 1)) // 2)
    return header, number


def _read_entries(
    source: OpenFile, header: _Banner, body: Iterator[Rows]
) -> tuple[np.ndarray, int | None, np.ndarray]:
    """The weights, the mark of a missing one, and for coordinates their rows, columns and lines."""
    has_indices = header.storage == "coordinate"
    width = 2 + (header.field != "pattern") if has_indices else 1
    parser, places = NumberParser(source), [np.empty((3, 0), np.int64)]
    with new_spool() as spool:
        for rows in body:
            if (wrong := np.flatnonzero(rows.lengths != width)).size:
                line, found = rows.lines[wrong[0]], rows.lengths[wrong[0]]
                raise InputError(f"{source.path}, line {line}: expected {width} number(s), found {found}.")
            if has_indices:
                indices = _indices(source, rows, 0, header.rows), _indices(source, rows, 1, header.cols)
                places.append(np.stack([*indices, rows.lines]))
            spool.append(_weights(parser, header, rows, width))
        if spool.size != header.entries:
            raise InputError(f"{source.path} declares {header.entries:,} entries and holds {spool.size:,}.")
        return *spool.finish(), np.concatenate(places, axis=1)


def _indices(source: OpenFile, rows: Rows, axis: int, length: int) -> np.ndarray:
    cells = rows.pick([axis])
    digits = pc.if_else(pc.match_substring_regex(cells, "^[0-9]{1,18}$"), cells, "0")
    indices = pc.cast(digits, "int64").to_numpy()
    if (wrong := np.flatnonzero((indices < 1) | (indices > length))).size:
        place = f"{source.path}, line {rows.lines[wrong[0]]}, cell {axis + 1}"
        raise InputError(f"{place}: {cells[wrong[0]].as_py()[:40]!r} is not an index from 1 to {length:,}.")
    return indices - 1


def _weights(parser: NumberParser, header: _Banner, rows: Rows, width: int) -> Numbers:
    if header.field == "pattern":
        return Numbers(np.ones(rows.size, np.int64), np.zeros(rows.size, bool))
    # Fortran writes the exponent of a double with a D.
    cells = pc.replace_substring_regex(rows.pick([width - 1]), r"([0-9.])[dD]([-+]?[0-9])", r"\1e\2")
    return parser.parse(cells, lambda index: f"line {rows.lines[index]}, cell {width}")


def _expanded(source: OpenFile, header: _Banner, edges: ListedEdges) -> ListedEdges:
    """The edges with the half that symmetric storage leaves out."""
    if header.symmetry == "general":
        return edges
    rows, cols, weights, allowed = (part[edges.rows != edges.cols] for part in edges)
    if header.is_skew and weights.dtype.kind != "f":
        unmirrorable = weights > 0 if weights.dtype.kind == "u" else weights == np.iinfo(np.int64).min
        if (unmirrorable & allowed).any():
            raise InputError(
                f"{source.path} is skew-symmetric, with an integer too large to change its sign."
            )
    parts = [edges, ListedEdges(cols, rows, -weights if header.is_skew else weights, allowed)]
    if header.is_skew and header.storage == "array":
        diagonal = np.arange(header.rows)
        parts.append(ListedEdges(diagonal, diagonal, np.zeros(header.rows, weights.dtype), diagonal >= 0))
    return ListedEdges(*map(np.concatenate, zip(*parts, strict=True)))
