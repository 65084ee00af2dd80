"""The way into the command and out of it: errors become one line and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from qpsolve.command.report import complain, complain_of
from qpsolve.command.steps import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, LIMIT, run


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # Names need not fit the terminal's encoding.
        with warnings.catch_warnings(action="always", category=UserWarning):
            warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
            code = run(arguments)
        print(end="", flush=True)
    except KeyboardInterrupt:
        complain("interrupted")
        code = INTERRUPTED
    except BrokenPipeError:
        code = BROKEN_PIPE
    except MemoryError:
        complain("error: out of memory")
        code = LIMIT
    except (OSError, ValueError, TypeError) as error:
        complain_of(error)
        code = BAD_INPUT
    drop_unwritable_output()
    return code


def drop_unwritable_output() -> None:
    """Python would try again on its way out, and report the failure at length."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
