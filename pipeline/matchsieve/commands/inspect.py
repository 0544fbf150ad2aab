"""`matchsieve inspect`."""

import json
from typing import Any

from matchsieve.commands import options as shared

_ARRAYS_SHOWN = 40


def inspect(
    source: shared.Input,
    workers: shared.Workers = None,
    memory_limit: shared.MemoryLimit = None,
    select: shared.Select = None,
    storage_option: shared.StorageOption = None,
    as_json: shared.Json = False,
) -> None:
    """Show a dataset's instances, and the plan that run would follow on a local cluster."""
    from matchsieve.cluster.planner import Capacity, describe_plan
    from matchsieve.cluster.request import ClusterRequest
    from matchsieve.datasets.catalog import read_catalog
    from matchsieve_workers.stores.location import Location

    capacity = Capacity(*ClusterRequest(workers=workers, memory_limit=memory_limit).local_size())
    catalog = read_catalog(Location.parse(source, shared.parse_storage_options(storage_option)))
    plan = describe_plan(catalog, select, capacity)
    print(json.dumps(plan) if as_json else _as_text(plan))


def _kind(array: dict[str, Any]) -> str:
    details = [f"{array['edges']:,} edges"] if "edges" in array else []
    details += [f"every pair of {array['sets']:,}"] if "sets" in array else []
    details += [f"{array['dimensions']}-D", array["metric"]] if "metric" in array else []
    details += array.get("capacities", [])
    details += [f"such as {array['names'][0]}"] if "names" in array else []
    return array["kind"] + (f" ({', '.join(details)})" if details else "")


def _as_text(plan: dict[str, Any]) -> str:
    from matchsieve.cluster.planner import format_bytes

    rows = [["array", "instances", "kind", "shape", "dtype", "chunks", "plan"]]
    for array in plan["arrays"][:_ARRAYS_SHOWN]:
        shape, chunks = (" x ".join(map(str, array[key])) for key in ("shape", "chunks"))
        rows.append(
            [
                array["path"] or "/",
                f"{array['instances']:,}",
                _kind(array),
                shape,
                array["dtype"],
                chunks,
                array["plan"],
            ]
        )
    lines = [shared.as_table(rows)]
    if len(plan["arrays"]) > _ARRAYS_SHOWN:
        lines.append(f"and {len(plan['arrays']) - _ARRAYS_SHOWN:,} more arrays; --json lists all.")
    lines.append(
        f"{plan['instances']:,} instance(s) in {plan['batches']:,} batch(es), "
        f"on {plan['workers']} worker(s) of {format_bytes(plan['memory_limit'])}."
    )
    return "\n".join([*lines, *plan["notes"], *(f"Warning: {warning}" for warning in plan["warnings"])])
