"""From the files that were named to instances, for `import` to store or for `solve` to answer."""

import codecs
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from tokenize import TokenError
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import ParseError

import pyarrow as pa

from matchsieve.datasets.file_formats import Format
from matchsieve.datasets.instances import AnyInstance, Graph, Matrix
from matchsieve.datasets.names import Names
from matchsieve.importing.arrays.hdf5 import read_hdf5
from matchsieve.importing.arrays.matrix_market import read_matrix_market
from matchsieve.importing.arrays.numpy_files import read_npy, read_npz
from matchsieve.importing.building.capacity_tables import GivenCapacities
from matchsieve.importing.building.edge_list import read_long_table
from matchsieve.importing.building.matrix import read_wide_table
from matchsieve.importing.building.point_pairs import pair_up
from matchsieve.importing.building.points import read_point_table
from matchsieve.importing.files.discovery import InputFile, find_files, find_point_files
from matchsieve.importing.layout.columns import select_columns
from matchsieve.importing.layout.edges import find_edge_layout
from matchsieve.importing.layout.matrix import find_matrix_layout
from matchsieve.importing.settings import Settings
from matchsieve.importing.source import Source
from matchsieve.importing.tables.formats import TABLE_FORMATS, read_tables
from matchsieve.importing.tables.table import Table
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import CAPACITY_DEFAULTS
from matchsieve_workers.problems.points import check_metric

# What the libraries raise for a damaged file.
_READ_ERRORS = (
    *(OSError, EOFError, ValueError, KeyError, RuntimeError, SyntaxError, TokenError, ParseError),
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException),
)
# To ignore one of these would be to solve another problem than was asked.
_BINDING = ("by", "ignore", "id", "sheet", "features", "max_distance")

_Item = TypeVar("_Item")


class Found(NamedTuple):
    name: str
    instance: AnyInstance
    source: Source


def _from_table(table: Table) -> list[Matrix | Graph]:
    table.source.honour("layout")
    chosen = select_columns(table)
    if edges := find_edge_layout(table, chosen):
        found: list[Matrix | Graph] = [*read_long_table(table, chosen, edges)]
    else:
        found = [*read_wide_table(table, chosen, find_matrix_layout(table, chosen))]
    table.source.siblings = len(found)
    return found


_READERS: dict[Format, Callable[[Source], Iterator[Matrix | Graph]]] = {
    Format.NPY: read_npy,
    Format.NPZ: read_npz,
    Format.HDF5: read_hdf5,
    Format.MATLAB: read_hdf5,
    Format.MATRIX_MARKET: read_matrix_market,
    **{kind: partial(read_tables, kind=kind, read=_from_table) for kind in TABLE_FORMATS},
}


class Reading:
    def __init__(self, patterns: Sequence[str], settings: Settings, notes: list[str]) -> None:
        _check_encoding(settings.encoding)
        if settings.metric is not None:
            check_metric(settings.metric, settings.max_distance)
        self._settings, self._notes, self._names = settings, notes, Names()
        self._honoured = {*CAPACITY_DEFAULTS}
        self.files = find_files(patterns, notes) if settings.metric is None else find_point_files(patterns)
        self._capacities = GivenCapacities(settings, notes)

    def instances(self, advance: Callable[[float], None]) -> Iterator[Found]:
        """Each is valid until the next is asked for."""
        count = 0
        for files in [self.files] if self._settings.metric else [[file] for file in self.files]:
            sources = [self._source(file, advance) for file in files]
            count_before = count
            for instance in self._read(files, sources):
                wanted = (*files[0].name, *instance.member)
                name = self._names.claim(wanted)
                if name != "/".join(wanted):
                    sources[0].notes.append(
                        f"stored as {name}, because the name {'/'.join(wanted)} is taken or reserved"
                    )
                self._capacities.attach(instance, name)
                count += 1
                yield Found(name, instance, sources[0])
            if count == count_before:
                sources[0].notes.append("holds no matrix")
            for source in sources:
                self._notes += [f"{source.path}: {note}." for note in dict.fromkeys(source.notes)]
                source.reach(1)
        if not count:
            raise InputError(" ".join(["Found no matrix to import.", *self._notes[:3]]))
        self._capacities.check_all_met()
        self._account_for_options()

    def _source(self, file: InputFile, advance: Callable[[float], None]) -> Source:
        is_sheet = file.member is not None and file.format == Format.EXCEL
        settings = replace(self._settings, sheet=file.member) if is_sheet else self._settings
        return Source(file.path, settings, file.size, advance, honoured=self._honoured)

    def _read(self, files: list[InputFile], sources: list[Source]) -> Iterator[AnyInstance]:
        if self._settings.metric is None:
            yield from blaming(sources[0], _READERS[files[0].format](sources[0]))
            return
        tables = []
        for side, file, source in zip(("row", "col"), files, sources, strict=True):
            columns = {
                option: name for option, name in self._capacities.columns.items() if option.startswith(side)
            }
            with _blamed_on(source):
                tables.append(read_point_table(source, file.format, file.member, columns))
        yield from pair_up(sources, *tables)

    def _account_for_options(self) -> None:
        for given in self._settings.given():
            if given in self._honoured:
                continue
            flag = self._settings.flag(given)
            if given.partition("=")[0] in _BINDING:
                needs = (
                    " It needs --metric."
                    if given in ("features", "max_distance") and not self._settings.metric
                    else ""
                )
                raise InputError(
                    f"{flag} fits nothing in {', '.join(str(file.path) for file in self.files[:3])}.{needs}"
                )
            self._notes.append(f"{flag} had no effect: it does not apply to input of this kind.")


def blaming(source: Source, items: Iterator[_Item]) -> Iterator[_Item]:
    """The items, with a failure to produce one blamed on the file."""
    with _blamed_on(source):
        yield from items


@contextmanager
def _blamed_on(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _READ_ERRORS as error:
        raise InputError(f"Cannot read {source.path}: {reason_of(error)}.") from None


def reason_of(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")


def _check_encoding(encoding: str | None) -> None:
    try:
        "".encode(codecs.lookup(encoding or "utf-8").name)
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known encoding; try cp1252 or utf-16.") from None
