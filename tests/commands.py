"""The command, run inside the test's own process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import pytest

from qpsolve.command.entry import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def run(*arguments, stdin="", on_terminal=False):
    data = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    out, err = io.StringIO(), Terminal() if on_terminal else io.StringIO()
    with patch("sys.stdin", data), redirect_stdout(out), redirect_stderr(err):
        return Outcome(main(list(map(str, arguments))), out.getvalue(), err.getvalue())
