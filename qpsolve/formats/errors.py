"""How a fault in a file is reported."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from qpsolve.formats import limits

LONGEST_QUOTE = 40


class FormatError(ValueError):
    """A cause, and the number of its line, or 0 if it concerns the whole file. `faults_in` adds the name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = int(line), cause


@contextmanager
def faults_in(file: str) -> Iterator[None]:
    """Turn a FormatError into the ValueError that callers see."""
    try:
        yield
    except FormatError as error:
        raise ValueError(locate(file, error.line, error.cause)) from None


def line_too_long(line: int) -> FormatError:
    return FormatError(line, f"the line is longer than the limit of {limits.LINE_BYTES:,} bytes")


def locate(file: str, line: int, cause: str) -> str:
    name = file if file.isprintable() else repr(file)
    return f"{name}, line {line}: {cause}" if line else f"{name}: {cause}"


def decode(text: bytes) -> str:
    """Latin-1 is almost never valid UTF-8, so trying UTF-8 first tells them apart."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def quote(text: str) -> str:
    """A file's own text, made short and printable for a message."""
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def not_a_number(text: str) -> str:
    """With the cause, where the text looks like a number."""
    if "," in text:
        return f"{quote(text)} is not a number: write a decimal point, and no comma"
    if odd := next((letter for letter in text if not letter.isascii()), None):
        return f"{quote(text)} is not a number: it holds U+{ord(odd):04X} {unicodedata.name(odd, '')}".rstrip()
    return f"{quote(text)} is not a number"
