"""From the files that were named to instances, for `import` to store or for `solve` to answer."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from matchsieve.datasets.file_formats import Format
from matchsieve.datasets.instances import AnyInstance, GraphInstance, Matrix
from matchsieve.datasets.names import Names
from matchsieve.importing.building.node_numbers import GivenNumbers
from matchsieve.importing.building.point_pairs import every_pair, pair_up, split_in_two
from matchsieve.importing.building.points import PointTable, points_of
from matchsieve.importing.building.tables import instances_of
from matchsieve.importing.doubt import Doubt, NoNumbers
from matchsieve.importing.files.discovery import InputFile
from matchsieve.importing.files.failures import blamed_on
from matchsieve.importing.files.inputs import input_files
from matchsieve.importing.settings import Settings
from matchsieve.importing.source import OpenFile
from matchsieve.importing.tables.formats import TABLE_FORMATS, read_tables
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.points import check_metric
from matchsieve_workers.problems.rules import check_limit

# To ignore one of these would be to solve another problem than was asked.
_BINDING = ("by", "ignore", "id", "sheet", "features")
_FOR_POINTS = ("features", "max_distance", "same", "within", "split", "every_pair")

_Item = TypeVar("_Item")


class Found(NamedTuple):
    name: str
    instance: AnyInstance
    source: OpenFile


class Reading:
    def __init__(
        self, patterns: Sequence[str], settings: Settings, notes: list[str], *, with_details: bool = False
    ) -> None:
        """`with_details` keeps the tables' other columns, in each instance's wording."""
        _check_settings(settings)
        self._settings = settings
        self._notes = notes
        self._with_details = with_details
        self._names = Names()
        self._honoured = {*settings.node_numbers(), "normalize"}
        self.waived: list[Doubt] = []
        self.files = input_files(patterns, settings, notes)
        self._numbers = GivenNumbers(settings, self.files, notes, with_details)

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
                self._numbers.attach(instance, name)
                count += 1
                yield Found(name, instance, sources[0])
            if count == count_before:
                sources[0].notes.append("holds no matrix")
            for source in sources:
                self._notes += [f"{source.path}: {note}." for note in dict.fromkeys(source.notes)]
                source.reach(1)
        if not count:
            raise InputError(" ".join(["Found no matrix to import.", *self._notes[:3]]))
        self._numbers.account_for_rest()
        self._account_for_options()

    def _source(self, file: InputFile, advance: Callable[[float], None]) -> OpenFile:
        is_sheet = file.member is not None and file.format == Format.EXCEL
        settings = replace(self._settings, sheet=file.member) if is_sheet else self._settings
        return OpenFile(
            file.path,
            settings,
            file.size,
            advance,
            honoured=self._honoured,
            taken_sheets=self._numbers.taken_sheets.get(file.path, set()),
            own_numbers=self._numbers.own,
            waived=self.waived,
            with_details=self._with_details,
        )

    def _read(self, files: list[InputFile], sources: list[OpenFile]) -> Iterator[AnyInstance]:
        if self._settings.metric is None:
            try:
                yield from blaming(sources[0], _weights(sources[0], files[0].format))
            except NoNumbers:
                if len(self.files) == 1 or files[0].format != Format.EXCEL:
                    raise
                sources[0].notes.append("passed over a sheet that holds no numbers")
            return
        sides = ("row", "col") if len(files) == 2 else ("",)
        tables = list(map(_points, sources, files, sides))
        if self._settings.every_pair:
            yield every_pair(sources[0], tables[0])
        elif self._settings.split:
            yield from pair_up(sources * 2, *split_in_two(sources[0], tables[0]))
        else:
            yield from pair_up(sources, *tables)

    def _account_for_options(self) -> None:
        for given in self._settings.given():
            if given in self._honoured:
                continue
            flag = self._settings.flag(given)
            if given.partition("=")[0] in _BINDING:
                paths = ", ".join(str(file.path) for file in self.files[:3])
                raise InputError(f"{flag} fits nothing in {paths}.")
            self._notes.append(f"{flag} had no effect: it does not apply to input of this kind.")


def _weights(source: OpenFile, kind: Format) -> Iterator[Matrix | GraphInstance]:
    # Each reader's libraries are slow to import, and only one is needed.
    if kind in TABLE_FORMATS:
        yield from read_tables(source, kind, instances_of)
    elif kind == Format.MATRIX_MARKET:
        from matchsieve.importing.arrays.matrix_market import read_matrix_market

        yield from read_matrix_market(source)
    elif kind in (Format.NPY, Format.NPZ):
        from matchsieve.importing.arrays.numpy_files import read_npy, read_npz

        yield from read_npy(source) if kind == Format.NPY else read_npz(source)
    else:
        from matchsieve.importing.arrays.hdf5 import read_hdf5

        yield from read_hdf5(source)


def _points(source: OpenFile, file: InputFile, side: str) -> PointTable:
    with blamed_on(source.path):
        if file.format not in TABLE_FORMATS:
            from matchsieve.importing.building.point_arrays import read_point_arrays

            return read_point_arrays(source, file.format, file.member, side)
        found = list(read_tables(source, file.format, lambda table: [points_of(table, side)]))
    if len(found) != 1:
        sheets = ", ".join(table.member[0] for table in found) or "none"
        raise InputError(
            f"{source.path} must give one table of points; of its sheets ({sheets}), name one as "
            f"{source.path}:SHEET."
        )
    return found[0]


def blaming(source: OpenFile, items: Iterator[_Item]) -> Iterator[_Item]:
    """The items, with a failure to produce one blamed on the file."""
    with blamed_on(source.path):
        yield from items


def _check_settings(settings: Settings) -> None:
    _check_encoding(settings.encoding)
    given = [option.partition("=")[0] for option in settings.given()]
    if settings.metric is not None:
        check_metric(settings.metric, settings.max_distance)
    elif needing := [option for option in given if option in _FOR_POINTS]:
        raise InputError(f"{settings.flag(needing[0])} is for tables of points. It needs --metric.")
    for column, limit in settings.limits().items():
        check_limit(column, limit)
    if settings.split is not None and "=" not in settings.split[1:]:
        raise InputError(f"--split takes a column and a value, as in treated=1, not {settings.split!r}.")
    if settings.every_pair:
        others = [
            option for option in given if option in ("split", "same", "within", *settings.node_numbers())
        ]
        if others or (settings.mass and settings.unmatched):
            flag = settings.flag(others[0]) if others else "both --mass and --unmatched"
            raise InputError(f"--every-pair does not take {flag}; it takes one of --mass and --unmatched.")
    elif settings.mass or settings.unmatched:
        name = "mass" if settings.mass else "unmatched"
        raise InputError(f"--{name} is for --every-pair; two sides take --row-{name} and --col-{name}.")


def _check_encoding(encoding: str | None) -> None:
    try:
        "".encode(codecs.lookup(encoding or "utf-8").name)
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known encoding; try cp1252 or utf-16.") from None
