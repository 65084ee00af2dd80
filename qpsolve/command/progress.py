"""Standard error during a solve: the log, and on a terminal one line of progress, which is gone at the end."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any, TextIO

from qpsolve.result import Progress

QUIET_SECONDS = 0.5
SECONDS_BETWEEN_UPDATES = 0.1
USUAL_WIDTH = 80


@contextmanager
def reporting_to(stream: TextIO | None, verbose: int, pressed: Event) -> Iterator[dict[str, Any]]:
    """The options that send a solve's log and progress there. A log of every iteration leaves no need for the line."""
    if stream is None:
        yield {"verbose": 0}
    elif verbose >= 2 or not stream.isatty():
        yield {"log": PipedLog(stream, pressed)}
    else:
        line = ProgressLine(stream)
        try:
            yield {"log": line, "callback": line.update}
        finally:
            line.erase()


class PipedLog:
    """Ctrl-C also ends the program that reads the log, such as `tee`. That must not cost the solve its result."""

    def __init__(self, stream: TextIO, pressed: Event) -> None:
        self.stream, self.pressed = stream, pressed

    def write(self, text: str) -> None:
        try:
            self.stream.write(text)
        except BrokenPipeError:
            if not self.pressed.is_set():
                raise


class ProgressLine:
    """Drawn with carriage returns and blanks alone, which every terminal understands."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.due, self.length = stream, QUIET_SECONDS, 0

    def update(self, progress: Progress) -> None:
        if progress.time >= self.due:
            self.due = progress.time + SECONDS_BETWEEN_UPDATES
            self.show(
                f"{progress.time:.1f} s  iteration {progress.iteration:,}  objective {progress.objective:.8g}  "
                f"infeasibility {progress.infeasibility:.1e}  freedom {progress.degrees_of_freedom:,}"
            )

    def write(self, text: str) -> None:
        """The log's lines take its place."""
        self.erase()
        self.stream.write(text)

    def erase(self) -> None:
        if self.length > 0:
            self.length += len("^C")  # which the terminal may have echoed
            self.show("")
            self.stream.write("\r")
            self.stream.flush()

    def show(self, text: str) -> None:
        room = self.width() - 1  # A line that wraps cannot be overwritten.
        self.stream.write("\r" + text.ljust(self.length)[:room])
        self.stream.flush()
        self.length = len(text)

    def width(self) -> int:
        try:
            return os.get_terminal_size(self.stream.fileno()).columns or USUAL_WIDTH
        except OSError:
            return USUAL_WIDTH
