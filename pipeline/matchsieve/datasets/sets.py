"""Writing point sets of which every two are an instance. See docs/format.md."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import zarr

from matchsieve.datasets.columns import write_column
from matchsieve.datasets.instances import EveryPair
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_sets
from matchsieve_workers.problems.points import check_metric
from matchsieve_workers.problems.sets import Sets
from matchsieve_workers.stores.marks import MARK, new_mark
from matchsieve_workers.stores.sets import POINT_NUMBERS


def write_sets(parent: zarr.Group, path: str, sets: EveryPair) -> None:
    _check(path, sets)
    mark = new_mark("sets", ["every_pair", *sets.capacities])
    mark |= {"metric": sets.metric, "max_distance": sets.max_distance}
    mark |= {} if sets.features is None else {"features": list(sets.features)}
    mark |= {} if sets.row_labels is None else {"labelled": True}
    group = parent.create_group(path, attributes={MARK: mark})
    columns = {"rows": sets.points, "starts": np.asarray(sets.starts, np.int64), "name": sets.names}
    for name, values in {**columns, **sets.capacities, "row_labels": sets.row_labels}.items():
        if values is not None:
            write_column(group, name, values, in_small_chunks=True)  # type: ignore[arg-type]


def _check_names(names: Sequence[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1 or not all(names):
        fault = f"{count} are {name!r}" if count > 1 else "one is empty"
        raise InputError(f"Each set needs a name of its own, but {fault}.")
    # A comma joins a pair's names, so "a,b" with "c" reads as "a" with "b,c".
    place = {name: number for number, name in enumerate(names)}
    cuts = [(name[:at], name[at + 1 :]) for name in names for at, letter in enumerate(name) if letter == ","]
    tails = defaultdict(list)
    for middle, tail in cuts:
        if tail in place:
            tails[middle].append(tail)
    for head, middle in cuts:
        for tail in tails[middle] if head in place else ():
            pairs = (f"{head},{middle}", tail), (head, f"{middle},{tail}")
            if all(place[first] < place[second] for first, second in pairs):
                raise InputError(f"The pairs {pairs[0]} and {pairs[1]} would have one name; rename a set.")


def _check(path: str, sets: EveryPair) -> None:
    check_sets(path, len(sets.names))
    check_metric(sets.metric, sets.max_distance)
    if sets.metric == "dot":
        raise InputError("Every pair of sets takes a distance, and dot is none.")
    if others := sets.capacities.keys() - {*POINT_NUMBERS}:
        raise InputError(f"Sets have masses or unmatched weights, and no {min(others)}.")
    _check_names(sets.names)
    masses, unmatched = map(sets.capacities.get, POINT_NUMBERS)
    Sets(sets.points, sets.starts, sets.metric, masses, unmatched, sets.names)
    if unmatched is not None and (unmatched < 0).any():
        name = sets.names[int(np.searchsorted(sets.starts, np.argmax(unmatched < 0), "right")) - 1]
        raise InputError(
            f"In set {name!r}: an unmatched cost is below 0, so the totals would be no distances."
        )
