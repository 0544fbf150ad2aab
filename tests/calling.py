"""The command, called in this process, which saves starting Python and importing everything again."""

import io
import shlex
from contextlib import redirect_stderr
from unittest import mock

import pytest

from matchsieve import cli


def told(arguments, code=0):
    """Checks the exit code, and gives what went to stderr."""
    with (
        mock.patch("sys.argv", ["matchsieve", *shlex.split(arguments)]),
        mock.patch("signal.signal"),
        mock.patch("gc.freeze"),
        redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as stop,
    ):
        cli.main()
    assert stop.value.code == code, stderr.getvalue()
    return stderr.getvalue()
