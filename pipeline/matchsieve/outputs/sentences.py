"""An answer in a few sentences: its total, who is left out, and what is still free."""

from collections.abc import Iterator, Sequence

import numpy as np

from matchsieve.outputs.answers import Handout, HandoutSide, quantity

_MOST_NAMED = 5
_LONGEST_NAME = 40
_INSTANCES_TOLD = 20


def outcomes(answers: Sequence[Handout]) -> Iterator[str]:
    """Those in trouble first."""
    for answer in sorted(answers, key=lambda answer: answer.matching.status == "optimal")[:_INSTANCES_TOLD]:
        yield f"{answer.name}: {outcome(answer)}"
        yield from (f"  {topic}: {text}" for topic, text in leftovers(answer))
    if len(answers) > _INSTANCES_TOLD:
        optimal = sum(answer.matching.status == "optimal" for answer in answers)
        more = len(answers) - _INSTANCES_TOLD
        yield f"... and {more:,} more; {optimal:,} of all {len(answers):,} are optimal."


def outcome(answer: Handout) -> str:
    found = answer.matching
    facts = [found.status]
    if answer.has_matching:
        facts += [f"{len(found.rows):,} pair(s)", f"total {found.weight:.12g}"]
    if answer.objective is not None:
        facts.append(f"objective {answer.objective:.12g}")
    if found.status == "feasible":
        facts.append(f"bound {found.bound:.12g}")
    return f"{', '.join(facts)}. {found.message}".strip()


def leftovers(answer: Handout) -> Iterator[tuple[str, str]]:
    """Each is a topic and what there is to say on it."""
    if not answer.has_matching:
        return
    for side in answer.sides:
        if len(side.left_out):
            is_a_place = side.noun == "column" and side.takes_several and not answer.has_masses
            yield (
                "Left empty" if is_a_place else "Left out",
                f"{_share(side, side.left_out)}: {_names(side, side.left_out)}.",
            )
    for side in answer.sides:
        if side.takes_several and len(nodes := np.flatnonzero(side.free)):
            is_endless = isinstance(quantity(side.free.max()), str)
            total = figure(side.free.max() if is_endless else side.free.sum())
            topic = "Mass left over" if answer.has_masses else "Places still free"
            yield topic, f"{total} in {_share(side, nodes)}: {_names(side, nodes, side.free)}."


def figure(value: np.generic) -> str:
    amount = quantity(value)
    return amount if isinstance(amount, str) else f"{amount:,.12g}"


def _share(side: HandoutSide, nodes: np.ndarray) -> str:
    return f"{len(nodes):,} of {len(side.limit):,} {side.noun}s" + (
        f" ({side.header})" if side.header else ""
    )


def _names(side: HandoutSide, nodes: np.ndarray, numbers: np.ndarray | None = None) -> str:
    names = []
    for node in nodes[:_MOST_NAMED]:
        name = str(side.name(node))
        name = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..."
        names.append(name if numbers is None else f"{name} ({figure(numbers[node])})")
    more = f" and {len(nodes) - _MOST_NAMED:,} more" if len(nodes) > _MOST_NAMED else ""
    return ", ".join(names) + more
