"""The short account of a result store that `run` and `status` print."""

from typing import Any

import numpy as np

from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.matching import INFEASIBLE, STATUSES

_MOST_PROBLEMS = 100
_PROBLEMS_SHOWN = 5
_UNMATCHED = ", counting that of unmatched nodes"


def summarise(stored: StoredResults) -> dict[str, Any]:
    manifest, counts = stored.manifest, stored.counts()
    return {
        "output": str(stored.output),
        "input": manifest.input,
        "objective": manifest.options.objective + _UNMATCHED * ("unmatched" in stored.needs),
        "options": manifest.options.as_dict(),
        **({"totals_only": True} if manifest.totals_only else {}),
        "instances": sum(counts.values()),
        "counts": counts,
        "problems": _problems(stored) if counts["infeasible"] or counts["failed"] else [],
    }


def _problems(stored: StoredResults) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    for number, index in enumerate(stored.indexes):
        status = stored.column(index.part, "status")
        lines = np.flatnonzero((status >= INFEASIBLE) & index.in_use(slice(None)))
        for line in lines[: _MOST_PROBLEMS - len(found)].tolist():
            records, place = stored.records(number, line)
            cause = {"status": STATUSES[records["status"][place]], "message": records["message"][place]}
            found.append({"instance": index.name(line), **cause})
    return found


def as_text(summary: dict[str, Any]) -> str:
    counts, total = summary["counts"], summary["instances"]
    lines = [
        f"Objective: {summary['objective']} ({summary['options']['method']} method)",
        f"{total:,} instance{'' if total == 1 else 's'}: "
        + ", ".join(f"{count:,} {status}" for status, count in counts.items()),
    ]
    shown = summary["problems"][:_PROBLEMS_SHOWN]
    lines += [f"  {problem['instance']} ({problem['status']}): {problem['message']}" for problem in shown]
    if (more := counts["infeasible"] + counts["failed"] - len(shown)) > 0:
        lines.append(f"  and {more:,} more; `matchsieve export --summary` lists them all.")
    return "\n".join(
        [*lines, f"Results: {summary['output']}" + " (totals only)" * ("totals_only" in summary)]
    )
