"""Stored results as an account, where they are few enough for a person to read."""

from pathlib import PurePath

import numpy as np

from matchsieve.outputs.answers import Account, Handout
from matchsieve.outputs.choices import choices_among
from matchsieve.outputs.stored import StoredResults


def account_of(stored: StoredResults, most_instances: int) -> Account | None:
    if stored.manifest.totals_only or not 0 < len(stored) <= most_instances:
        return None
    answers = [
        _answer(stored, number, line) for number, line in np.concatenate(list(stored.in_order())).tolist()
    ]
    return Account(
        input_name(stored),
        stored.manifest.options,
        answers,
        has_unmatched_weights="unmatched" in stored.needs,
    )


def input_name(stored: StoredResults) -> str:
    return PurePath(stored.manifest.input.partition("?")[0]).name


def _answer(stored: StoredResults, number: int, line: int) -> Handout:
    index = stored.indexes[number]
    records, place = stored.records(number, line)
    n, m = index.shape(line)
    matching = stored.matching(number, line)
    answer = Handout(index.name(line), index.listed("label", np.array([line]))[0] or None, matching)
    if limits := records.limits(np.array([place])):
        answer.limits = limits[0][0, :n], limits[1][0, :m]
    if not stored.manifest.options.maximize and not answer.has_masses:
        answer.choices = choices_among(np.asarray(matching.pair_weights))
    return answer
