"""The short account of a result store that `run` and `status` print."""

from typing import Any

import numpy as np

from matchsieve.outputs.stored import StoredResults
from matchsieve_workers.matching import FAILED, INFEASIBLE, STATUSES

_MOST_PROBLEMS = 100
_PROBLEMS_SHOWN = 5


def summarise(stored: StoredResults) -> dict[str, Any]:
    manifest, counts = stored.manifest, stored.counts()
    return {
        "output": str(stored.output),
        "input": manifest.input,
        "objective": manifest.options.objective,
        "options": manifest.options.as_dict(),
        "instances": sum(counts.values()),
        "counts": counts,
        "problems": _problems(stored) if counts["infeasible"] or counts["failed"] else [],
    }


def _problems(stored: StoredResults) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    for index in stored.indexes:
        status = stored.column(index.part, "status")
        lines = np.flatnonzero(np.isin(status, (INFEASIBLE, FAILED)) & (index.columns["retired"] == 0))
        if len(lines := lines[: _MOST_PROBLEMS - len(found)]):
            messages, names = stored.column(index.part, "message"), index.columns["name"]
            found += [
                {"instance": names[k], "status": STATUSES[status[k]], "message": messages[k]} for k in lines
            ]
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
    return "\n".join([*lines, f"Results: {summary['output']}"])
