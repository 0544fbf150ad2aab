"""From answers or a result store to the page."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import jinja2

from matchsieve.outputs.answers import Account
from matchsieve.progress import progress_bar
from matchsieve.reporting import units
from matchsieve.reporting.answer_page import answer_sections, tables
from matchsieve_workers import __version__
from matchsieve_workers.options import Options

if TYPE_CHECKING:
    from matchsieve.outputs.stored import StoredResults
    from matchsieve_workers.stores.location import Location

_MOST_READ_SILENTLY = 200_000
_WORDS = (
    *(units.count, units.counted, units.short_count, units.duration, units.percent, units.share),
    *(units.number, units.exact, units.decimals, units.cell),
)


def render_account(account: Account, title: str | None = None) -> str:
    return _page(
        "answer.html", title or account.source, account.source, account.options, answer_sections(account)
    )


def render(stored: StoredResults, source: Location | None = None) -> str:
    """`source` is the input, from which a lone instance's points and ranks are taken."""
    # These import zarr and pandas, which `solve` does without.
    from matchsieve.outputs.stored_answers import account_of, input_name
    from matchsieve.reporting.job_page import MOST_LISTED, job_sections
    from matchsieve.reporting.lone_input import add_input

    # Names alone: a report gets passed around, and whole addresses tell of the machine it came from.
    title = PurePath(str(stored.output)).name
    account = account_of(stored, MOST_LISTED)
    if account and not any(len(answer.matching.rows) for answer in account.answers):
        account = None
    if account and len(account.answers) == 1:
        if source:
            add_input(account.answers[0], stored, source)
        return render_account(account, title)
    with progress_bar("Reading", len(stored), show=len(stored) > _MOST_READ_SILENTLY) as advance:
        sections = job_sections(stored, advance)
    if account and not sections["heat_maps"]:
        sections["tables"] = tables(account)
    return _page("job.html", title, input_name(stored), stored.manifest.options, sections)


def _page(template: str, title: str, source: str, options: Options, sections: dict[str, Any]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("matchsieve.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {word.__name__: word for word in _WORDS}
    return templates.get_template(template).render(
        sections,
        title=title,
        input=source,
        settings=_settings(options),
        version=__version__,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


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
