"""Which arrays of a zarr or netCDF dataset label the others, and so are no instances."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from matchsieve.datasets.anndata_labels import anndata_labels
from matchsieve_workers.stores.conventions import text_of
from matchsieve_workers.stores.metadata import join


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dimensions: Sequence[str | None]
    attributes: Mapping[str, Any]


class Coordinates:
    def __init__(self, variables: Mapping[str, Variable], groups: Mapping[str, Mapping[str, Any]]) -> None:
        """Both by path; for a group, its attributes."""
        self._variables = variables
        self._groups = groups
        self._listed = {
            path: list(self._named_by(_parent(path), variable.attributes, "coordinates"))
            for path, variable in variables.items()
        }
        self.listed = {path for listed in self._listed.values() for path in listed}
        self.describing = set(self.listed)
        """The arrays that describe others."""
        for path, attributes in groups.items():
            self.describing.update(self._named_by(path, attributes, "coordinates"))
        for path, variable in variables.items():
            for name in "bounds", "climatology":
                self.describing.update(self._named_by(_parent(path), variable.attributes, name))
            if path.endswith(("_bnds", "_bounds")) and path.rpartition("_")[0] in variables:
                self.describing.add(path)

    def labels_of(self, path: str) -> list[str | None]:
        """For each axis: the array named like it, here or above, a listed coordinate, or AnnData's."""
        variable, found = self._variables[path], []
        indexes: list[str | None] = [None] * len(variable.shape)
        if len(variable.shape) == 2:
            indexes = list(anndata_labels(path, self._groups, self._variables))
        for dimension, length, index in zip(variable.dimensions, variable.shape, indexes, strict=True):
            listed = [
                other
                for other in self._listed[path]
                if list(self._variables[other].dimensions) == [dimension]
            ]
            candidates = [*self._upwards(_parent(path), dimension), *listed] if dimension else []
            candidates += [index] if index else []
            found.append(
                next((other for other in candidates if self._variables[other].shape == (length,)), None)
            )
        return found

    def _named_by(self, group: str, attributes: Mapping[str, Any], name: str) -> Iterator[str]:
        for word in text_of(attributes.get(name)).split():
            yield from list(self._upwards(group, word))[:1]

    def _upwards(self, group: str, name: str) -> Iterator[str]:
        if name.startswith("/"):
            group, name = "", name[1:]
        while True:
            if (path := join(group, name)) in self._variables:
                yield path
            if not group:
                return
            group = _parent(group)


def _parent(path: str) -> str:
    return path.rpartition("/")[0]
