"""Failed and infeasible instances, grouped by cause."""

from typing import NamedTuple

import pandas as pd

_MOST_CAUSES = 20
_MOST_LISTED = 1000

# What differs between messages of one cause: quoted names, and numbers, lists and shapes.
_PARTICULARS = r"'[^']*'|\d+(?:[.,] ?\d+)*"


class Cause(NamedTuple):
    status: str
    instances: int
    listed: list[dict]
    """The first of them."""


class Problems(NamedTuple):
    causes: list[Cause]
    instances: int

    @property
    def of_other_causes(self) -> int:
        return self.instances - sum(cause.instances for cause in self.causes)


def problems(instances: pd.DataFrame) -> Problems:
    """The commonest causes first."""
    troubled = instances.loc[
        instances["status"].isin(["failed", "infeasible"]), ["instance", "status", "message"]
    ]
    # Infeasibility is one cause, however its message names the rows.
    kind = troubled["message"].str.replace(_PARTICULARS, "#", regex=True)
    kind = kind.where(troubled["status"] == "failed", "")
    groups = troubled.groupby([troubled["status"], kind], sort=False)
    commonest = groups.size().sort_values(ascending=False, kind="stable").head(_MOST_CAUSES)
    each = _MOST_LISTED // max(1, len(commonest))
    causes = [
        Cause(key[0], size, groups.get_group(key).head(each).to_dict("records"))
        for key, size in commonest.items()
    ]
    return Problems(causes, len(troubled))
