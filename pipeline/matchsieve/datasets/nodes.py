"""The objects in a store, by the array or group that they belong to."""

from collections import defaultdict
from collections.abc import Mapping

from matchsieve_workers.stores.folder import Listed
from matchsieve_workers.stores.metadata import NODE_KEYS

Objects = dict[str, str | None]
"""Key to something that changes with the object, or None where the storage offers nothing of the kind."""


def nodes_among(objects: Mapping[str, Listed]) -> dict[str, Objects]:
    """The path of each array and group, with the objects under it that belong to no deeper node."""
    paths = {key.rpartition("/")[0] for key in objects if key.rpartition("/")[2] in NODE_KEYS}
    nodes: dict[str, Objects] = defaultdict(dict)
    for key, listed in objects.items():
        path = key.rpartition("/")[0]
        while path and path not in paths:
            path = path.rpartition("/")[0]
        if path in paths:
            nodes[path][key[len(path) :].lstrip("/")] = listed.version
    return nodes
