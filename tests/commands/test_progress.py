import math
import sys

from matchsieve.progress import progress_bar, solver_progress
from matchsieve_workers.control import Progress

ROUNDS = Progress(1, 0.99999, math.inf), Progress(2, 1, 0.25), Progress(3, 1, 0.002)


def test_a_log_gets_the_first_and_the_last_round(capsys):
    with solver_progress("m") as show:
        list(map(show, ROUNDS))
    assert capsys.readouterr().err.splitlines() == [
        "m: round 1, 99.9% matched, gap not yet known",
        "m: round 3, 100% matched, gap 0.2%",
    ]


def test_a_terminal_is_left_clean(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with solver_progress("m\x1b[2J", keep=False) as show:
        list(map(show, ROUNDS))
    shown = capsys.readouterr().err
    assert "round 1" in shown and shown.endswith("\r\x1b[K")
    assert "\n" not in shown and "\x1b[2J" not in shown


def test_a_bar_shows_its_detail(capsys):
    with progress_bar("Solving", 2) as bar:
        bar.detail("[m]: round 3")
    assert "[m]: round 3" in capsys.readouterr().err
