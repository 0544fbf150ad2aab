"""Stored results as an account, where they are few enough for a person to read."""

from pathlib import PurePath

import numpy as np

from matchsieve.outputs.answers import Account, Answer
from matchsieve.outputs.choices import ranks_among
from matchsieve.outputs.stored import StoredResults


def account_of(stored: StoredResults, most_instances: int) -> Account | None:
    if not 0 < len(stored) <= most_instances:
        return None
    answers = [_answer(stored, number, line) for number, line in stored.order.tolist()]
    return Account(input_name(stored), stored.manifest.options, answers)


def input_name(stored: StoredResults) -> str:
    return PurePath(stored.manifest.input.partition("?")[0]).name


def _answer(stored: StoredResults, number: int, line: int) -> Answer:
    index = stored.indexes[number]
    records, place = stored.records(number, line)
    n, m = index.shape(line)
    matching = records.matching(place, (n, m))
    matching.shape = n, m
    answer = Answer(index.columns["name"][line], index.columns["label"][line] or None, matching)
    if "row_capacity" in records:
        answer.limits = records["row_capacity"][place, :n], records["col_capacity"][place, :m]
    if not stored.manifest.options.maximize and not answer.has_masses:
        answer.steps = ranks_among(np.asarray(matching.pair_weights))
    return answer
