"""The pages are the tests: their files are written, their commands run, and the output compared."""

import doctest
import os
import re
import shlex
from pathlib import Path

import pytest

from support import command

ROOT = Path(__file__).parents[2]
PAGES = [
    str(path.relative_to(ROOT))
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if re.search("^```(console|pycon)", path.read_text(encoding="utf-8"), re.M)
]


def blocks(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S))


def write_files(page):
    for name, text in re.findall(r"^`(\S+)`:\n\n```csv\n(.*?)^```", page, re.M | re.S):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def output_of(line, shown):
    program, *arguments = shlex.split(line)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8-sig")
    assert program == "matchsieve"
    code = 2 if shown.startswith("Error:") else int(": infeasible." in shown)
    done = command(*arguments, code=code)
    told = done.stderr if arguments[0] == "solve" or code == 2 else ""
    return re.sub(r"^(Compiling|matchsieve: compiling).*\n", "", told, flags=re.M) + done.stdout.replace(
        f"{Path.cwd()}{os.sep}", ""
    )


def without_times(text):
    return re.sub(r"in [\d.]+ s\b", "in some s", text).split()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_does_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / name).read_text(encoding="utf-8")
    write_files(page)
    steps = [step.split("\n", 1) for step in re.split(r"^\$ ", blocks(page, "console"), flags=re.M)[1:]]
    for line, shown in steps:
        assert without_times(output_of(line, shown)) == without_times(shown), line

    examples = doctest.DocTestParser().get_doctest(blocks(page, "pycon"), {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(examples)
    assert (steps or outcome.attempted) and not outcome.failed


def test_each_link_leads_to_a_file_and_a_heading():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in ROOT / "README.md", ROOT / "deploy/README.md", *ROOT.glob("docs/*.md"):
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, name, anchor)
