import re

import numpy as np
import pytest
from typer.testing import CliRunner

from matchsieve.cli import app
from matchsieve.reporting import units
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, PENDING
from matchsieve_workers.options import Options
from matchsieve_workers.stores import parts
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.manifest import Manifest
from pages import Page

MARKUP = '</title><script src="x.js">&amp;</script><img src=x>'


def write_store(path, status, names=None, sides=10, source="in.zarr", **columns):
    """Results as a job would store them, but with chosen statuses, times and messages."""
    output, count = Location.parse(path), len(status)
    part = parts.Part("part-0", count, count, 1, 1, labelled=False)
    Manifest("0", source, Options(), (part,) if count else ()).write(output)
    if count:
        index = {
            "name": np.array(names or [f"s[{k}]" for k in range(count)], object),
            "member": np.full(count, -1) if names else np.arange(count),
            "n_rows": np.broadcast_to(sides, count),
            "n_cols": np.broadcast_to(sides, count),
        }
        parts.create_part(output, part, index)
        records = part.blank(0)
        for name, values in {"status": status, **columns}.items():
            records[name][:] = values
        parts.write_batch(output, part, 0, records)
    return path


def report(store, name="report.html", *options):
    file = store.parent / name
    CliRunner().invoke(app, ["report", str(store), str(file), *options], catch_exceptions=False)
    return Page(file.read_text(encoding="utf-8"))


def test_each_section_gives_the_stored_figures(tmp_path):
    store = write_store(
        tmp_path / "out.zarr",
        [OPTIMAL, FEASIBLE, FEASIBLE, INFEASIBLE, FAILED, FAILED, FAILED, PENDING],
        weight=[5, 100, -1, *[np.nan] * 5],
        bound=[5, 102, 1, *[np.nan] * 5],
        passes=[1, 3, 4, 1, 0, 0, 0, 0],
        edges=[100, 20, 30, 5, 0, 0, 0, 0],
        seconds=[1, 6, 2, 1, 0, 0, 0, 0],
        read_seconds=[0.5, 2, 0, 0, 0, 0, 0, 0],
        message=["", "", "", "Too few.", "No memory.", "Bad row 3.", "Bad row 14.", ""],
    )
    page = report(store)
    assert "optimal 1 12.5%" in page["statuses"] and "failed 3 37.5%" in page["statuses"]
    assert re.findall(r"(\d \w+) s\[", page["problems"]) == ["2 failed", "1 infeasible", "1 failed"]
    assert "s[6] Bad row 14." in page["problems"]
    assert "s[1]: 100 cells, 6 s" in page["sizes"]
    assert "waiting for reads 25% solving 75%" in page["time"] and "Time s[1] 10" in page["time"]
    assert page["passes"].endswith("1 1 2 0 3 to 4 2")
    assert page["edges"].endswith("10 to 30% 2 over 30% 0 all 1")
    assert page["gaps"].endswith("1 to 10% 1 undefined 1")
    assert "s[1] 100 102 2 2%" in page["widest"]


def test_the_page_is_escaped_and_self_contained(tmp_path):
    store = write_store(
        tmp_path / "<img>.zarr",
        [FEASIBLE, FAILED],
        names=[f"a{MARKUP}", f"b{MARKUP}"],
        source="/private/<script>.zarr",
        message=MARKUP,
        seconds=1,
    )
    page = report(store)
    assert not page.tags & {"script", "img", "link"} and not page.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import|://", page.source)
    assert str(tmp_path) not in page.source and "/private" not in page.source
    for section in "problems", "sizes", "time", "widest":
        assert MARKUP in page[section]


@pytest.mark.parametrize(
    ("status", "sides", "expected"),
    [
        ([], 10, "no instances"),
        ([PENDING] * 3, 10, "pending 3 100%"),
        ([FAILED] * 3, 10, "failed 3 100%"),
        ([OPTIMAL], 0, "optimal 1 100%"),
    ],
)
def test_results_with_nothing_to_plot(tmp_path, status, sides, expected):
    page = report(write_store(tmp_path / "out.zarr", status, sides=sides))
    assert expected in page["statuses"] and "No instance" in page["sizes"]
    assert not re.search(r"\b(nan|inf)\b", page.source)


def test_the_page_stays_small_with_100_000_varied_instances(tmp_path):
    rng, count = np.random.default_rng(0), 100_000
    status = rng.integers(1, 5, count)
    store = write_store(
        tmp_path / "out.zarr",
        status,
        sides=(10 ** rng.uniform(0, 5, count)).astype(int),
        seconds=10 ** rng.uniform(-6, 3, count),
        message=[f"Fault {chr(0x4E00 + k % 5000)} in row {k}." for k in range(count)],
    )
    page = report(store)
    assert len(page.source.encode()) < 300_000
    assert f"failed {np.sum(status == FAILED):,} " in page["statuses"]
    assert "with other causes" in page["problems"]


def test_the_file_must_be_a_new_page(tmp_path):
    store = write_store(tmp_path / "out.zarr", [PENDING])
    (tmp_path / "old.html").write_text("precious")
    for name, complaint in ("old.html", "--overwrite"), ("pairs.csv", "must end in"):
        with pytest.raises(InputError, match=complaint):
            report(store, name)
    assert (tmp_path / "old.html").read_text() == "precious"
    assert "pending 1" in report(store, "old.html", "--overwrite")["statuses"]


def test_rounding_hides_no_failure_and_overflows_no_unit():
    assert [units.share(x) for x in (0, 1e-5, 1 - 1e-5, 1)] == ["0%", "<0.1%", ">99.9%", "100%"]
    assert [units.duration(x) for x in (0.99999, 2.5e-5, 90)] == ["1 s", "25 µs", "1.5 min"]
