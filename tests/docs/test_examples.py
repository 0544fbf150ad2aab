"""docs/tutorial.md is the test: its files are written, its commands run, and their output compared."""

import doctest
import os
import re
import shlex
from pathlib import Path

from support import command

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", TUTORIAL, re.M | re.S))


def write_files():
    for name, text in re.findall(r"^`(\S+)`:\n\n```csv\n(.*?)^```", TUTORIAL, re.M | re.S):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def output_of(line):
    program, *arguments = shlex.split(line)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8-sig")
    assert program == "matchsieve"
    return command(*arguments).stdout.replace(f"{Path.cwd()}{os.sep}", "")


def without_times(text):
    return re.sub(r"in [\d.]+ s\b", "in some s", text)


def test_the_tutorial_does_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files()
    steps = [step.split("\n", 1) for step in re.split(r"^\$ ", blocks("console"), flags=re.M)[1:]]
    verbs = [line.split()[1] for line, _ in steps if line.startswith("matchsieve")]
    assert verbs == ["import", "run", "export", "report"]
    for line, shown in steps:
        assert without_times(output_of(line)) == without_times(shown), line
    assert '<b id="optimal">2</b>' in Path("report.html").read_text(encoding="utf-8")

    examples = doctest.DocTestParser().get_doctest(blocks("pycon"), {}, "tutorial", None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(examples)
    assert outcome.attempted and not outcome.failed
