"""The way into the command and out of it: Ctrl-C, errors and exit codes.

This module loads no NumPy, so that it is in charge of Ctrl-C before the slow imports begin.
"""

import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from threading import Event, current_thread, main_thread

from qpsolve.formats.errors import locate

SOLVED, NUMERICAL_ERROR, BAD_INPUT, INFEASIBLE, UNBOUNDED, LIMIT = range(6)
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # Names need not fit the terminal's encoding.
        code = load_and_run(arguments)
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


def load_and_run(arguments: Sequence[str] | None) -> int:
    # Raised inside an extension module's import, a KeyboardInterrupt can come out as some other error, or be lost.
    with noting_ctrl_c() as pressed:
        import_module(
            "sparsela"
        )  # first, since it explains what is wrong when a checkout shadows the compiled packages
        from qpsolve.command.steps import run
    if pressed.is_set():
        raise KeyboardInterrupt
    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
        return run(arguments)


@contextmanager
def noting_ctrl_c() -> Iterator[Event]:
    """The first Ctrl-C only sets the event. A second raises KeyboardInterrupt as usual."""
    pressed = Event()
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed  # The signal is ignored, or is somebody else's.
        return

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pressed.set()

    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def complain_of(error: Exception) -> None:
    if isinstance(error, OSError) and error.filename:
        complain(f"error: {locate(os.fsdecode(error.filename), 0, error.strerror or '')}")
    else:
        complain(f"error: {error}")


def complain(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print("qpsolve:", *message.splitlines(), file=sys.stderr)


def drop_unwritable_output() -> None:
    """Python would try again on its way out, and report the failure at length."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
