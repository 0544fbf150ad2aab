"""Whether a job's options fit what its instances say of themselves."""

import numpy as np

from matchsieve.datasets.entries import Entry, Selection
from matchsieve_workers.errors import InputError
from matchsieve_workers.options import CAPACITY_DEFAULTS, ONE_TO_ONE, Options


def own_direction(selection: Selection) -> bool:
    """Whether to maximise. One that cannot be read has no say."""
    names = {entry.maximize: entry.example(members) for entry, members in selection if entry.is_real}
    if len(names) > 1:
        raise InputError(
            f"The input holds both weights, such as {names[True]}, and distances, such as {names[False]}; "
            "pass --maximize or --minimize (maximize=), or choose some with --select."
        )
    return next(iter(names), True)


def _check_other_numbers(entry: Entry, members: np.ndarray, options: Options) -> None:
    if not entry.has_masses and not entry.has_unmatched:
        return
    has = f"{entry.example(members)} has {'masses' if entry.has_masses else 'weights for unmatched nodes'}"
    if options.method == "sample":
        raise InputError(f"{has}. {ONE_TO_ONE}")
    counts = [name for name, count in options.capacities.items() if count != CAPACITY_DEFAULTS[name]]
    if counts and (entry.has_masses or entry.ref.kind == "sets"):
        why = "which do not combine with it" if entry.has_masses else "and is matched one to one"
        raise InputError(f"Leave out --{counts[0].replace('_', '-')}: {has}, {why}.")


def check_capacities(selection: Selection, options: Options) -> None:
    for entry, members in selection:
        _check_other_numbers(entry, members, options)
        for name, stored in entry.capacities.items():
            at = np.maximum(members, 0) * (entry.sizes is not None)
            given = options.capacities.get(name, CAPACITY_DEFAULTS[name])
            if not len(others := members[(stored.least[at] < given) | (stored.most[at] > given)]):
                continue
            instance = entry.names_of(others[:1])[0]
            if name in options.capacities:
                raise InputError(
                    f"--{name.replace('_', '-')} {given} clashes with the {name} that is stored with "
                    f"{instance}; "
                    "leave the option out, or write the dataset without those."
                )
            if options.method == "sample":
                raise InputError(f"{instance} has its own {name}. {ONE_TO_ONE}")
        for side in "row", "col":
            minimum, capacity = (
                options.capacities.get(f"{side}_{bound}") for bound in ("minimum", "capacity")
            )
            if (minimum or 0) > 1 and capacity is None and f"{side}_capacity" not in entry.capacities:
                raise InputError(
                    f"{side}_minimum is {minimum:,}, above the {side}_capacity of 1; pass --{side}-capacity."
                )
