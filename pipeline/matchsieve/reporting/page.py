"""From a result store to the page."""

from datetime import UTC, datetime
from pathlib import PurePath
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from matchsieve.outputs import tables
from matchsieve.outputs.stored import StoredResults
from matchsieve.reporting import charts, units
from matchsieve.reporting.fullness import fullness
from matchsieve.reporting.point_map import point_map
from matchsieve.reporting.problems import problems
from matchsieve_workers import __version__
from matchsieve_workers.matching import STATUSES
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location

_RANKED = 5


def render(stored: StoredResults, source: Location | None = None) -> str:
    """`source` is the input, from which a lone instance's points are drawn."""
    instances = tables.data_frame(stored, tables.SUMMARY)
    instances["cells"] = instances["rows"].astype(float) * instances["columns"]
    page = _templates().get_template("page.html")
    pictures = {"map": source and point_map(stored, source), "fullness": fullness(stored)}
    return page.render(
        **pictures, **_job(stored), **_totals(instances), **_times(instances), **_effort(instances)
    )


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("matchsieve.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for word in (
        units.count,
        units.counted,
        units.short_count,
        units.duration,
        units.percent,
        units.share,
        units.number,
    ):
        templates.filters[word.__name__] = word
    return templates


def _job(stored: StoredResults) -> dict[str, Any]:
    # Names alone: a report gets passed around, and whole addresses tell of the machine it came from.
    return {
        "output": PurePath(str(stored.output)).name,
        "input": PurePath(stored.manifest.input.partition("?")[0]).name,
        "settings": _settings(stored.manifest.options),
        "has_threshold": stored.manifest.options.threshold is not None,
        "version": __version__,
        "written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    }


def _settings(options: Options) -> list[str]:
    settings = [options.objective, f"{options.method} method"]
    if options.method == "sample":
        settings.append(f"k = {options.k:g}, seed {options.seed}")
    settings += [f"{name.replace('_', ' ')} {count:,}" for name, count in options.capacities.items()]
    if options.gap:
        settings.append(f"gap {units.percent(options.gap)}")
    if options.time_limit:
        settings.append(f"time limit {units.duration(options.time_limit)}")
    return settings


def _totals(instances: pd.DataFrame) -> dict[str, Any]:
    counts = instances["status"].value_counts()
    return {
        "total": len(instances),
        "counts": {status: int(counts.get(status, 0)) for status in (*STATUSES[1:], STATUSES[0])},
        "pairs": int(instances["pairs"].sum()),
        "cells": instances["cells"].sum(),
        "problems": problems(instances),
    }


def _times(instances: pd.DataFrame) -> dict[str, Any]:
    timed = instances[instances["seconds"] > 0]
    timed = timed.assign(
        reading=np.minimum(timed["read_seconds"], timed["seconds"]),
        size=10 ** np.floor(np.log10(np.maximum(timed["cells"], 1))),
    )
    by_size = timed.groupby("size", as_index=False).agg(
        instances=("seconds", "size"), seconds=("seconds", "sum"), reading=("reading", "sum")
    )
    return {
        "seconds": timed["seconds"].sum(),
        "reading": timed["reading"].sum(),
        "by_size": by_size.to_dict("records"),
        "scatter": charts.time_against_size(timed),
        "slowest": timed.nlargest(_RANKED, "seconds").to_dict("records"),
    }


def _effort(instances: pd.DataFrame) -> dict[str, Any]:
    matched = instances[instances["status"].isin(["optimal", "feasible"]) & (instances["cells"] > 0)]
    unproven = instances[instances["status"] == "feasible"]
    widest = unproven.sort_values(["gap", "absolute_gap"], ascending=False, na_position="first")
    return {
        "passes": charts.passes(matched["passes"]),
        "kept": charts.fractions_kept(matched["edges"] / matched["cells"]),
        "gaps": charts.gaps(unproven["gap"]),
        "widest": widest.head(_RANKED).to_dict("records"),
    }
