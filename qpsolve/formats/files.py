"""Between a file's bytes and its lines: encodings, line ends, and writing all or nothing."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from math import inf
from pathlib import Path
from typing import IO

from qpsolve.formats import limits
from qpsolve.formats.archives import compressing, compression_of, contents
from qpsolve.formats.errors import FormatError, decode, line_too_long

LINES_IN_A_WRITE = 10_000

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
# Without a mark, the zero bytes among the first four tell, since a model starts with ASCII.
ZERO_PATTERNS = {(1, 3): "UTF-16-LE", (0, 2): "UTF-16-BE", (1, 2, 3): "UTF-32-LE", (0, 1, 2): "UTF-32-BE"}
# What word processors and web pages leave in copied text.
ODD_SPACES = re.compile("|".join(map(chr, (0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000))).encode())
INVISIBLE = re.compile("|".join(map(chr, (0x200B, 0x2060, 0xFEFF))).encode())


def numbered_lines(stream: IO[bytes], expected: int) -> Iterator[tuple[int, str]]:
    """For a file that has use for about `expected` lines, and is refused if it is far longer."""
    pieces = map(normalized, read_lines(stream, limits.IDLE_BYTES + expected * limits.ENTRY_BYTES))
    most = expected + limits.SPARE_LINES
    for number, line in enumerate(chain.from_iterable(map(bytes.splitlines, pieces)), 1):
        if len(line) > limits.LINE_BYTES:
            raise line_too_long(number)
        if number > most:
            raise FormatError(number, f"there are more lines than the limit of {most:,}")
        yield number, decode(line)


def read_lines(stream: IO[bytes], most_bytes: float = inf) -> Iterator[bytes]:
    """The text in pieces of whole lines, in UTF-8 or the file's own one-byte encoding."""
    unfinished = b""
    for block in narrowed(within_limit(contents(stream), min(most_bytes, limits.FILE_BYTES))):
        text = unfinished + block
        # A final CR waits for the next block, which may start with its LF.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        if len(text) - end > limits.LINE_BYTES + 1:
            end = len(text)  # The caller, which knows the line's number, refuses it.
        unfinished = text[end:]
        if end:
            yield text[:end]
    if unfinished:
        yield unfinished


def normalized(text: bytes) -> bytes:
    """With plain spaces, and LF at the end of every line."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        text = ODD_SPACES.sub(b" ", INVISIBLE.sub(b"", text))
    return text if text.endswith(b"\n") else text + b"\n"


def within_limit(blocks: Iterable[bytes], most_bytes: float) -> Iterator[bytes]:
    size = 0
    for block in blocks:
        size += len(block)
        if size > most_bytes:
            raise FormatError(0, f"the text is longer than the limit of {most_bytes:,} bytes")
        yield block


def narrowed(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-16 and UTF-32 as UTF-8, and anything else as it is."""
    head = b"".join(islice(blocks, 1))
    zeros = tuple(position for position, byte in enumerate(head[:4]) if byte == 0)
    encoding = next(
        (name for mark, name in BYTE_ORDER_MARKS.items() if head.startswith(mark)), ZERO_PATTERNS.get(zeros)
    )
    if encoding is None:
        yield from chain([head], blocks)
        return
    try:
        for text in codecs.iterdecode(chain([head], blocks), encoding):
            yield text.encode()
    except UnicodeDecodeError as error:
        raise FormatError(0, f"the file starts as {encoding} text, but is not ({error.reason})") from None


def write_lines(lines: Iterable[str], path: Path) -> None:
    """In UTF-8, compressed as the suffix says. After a failure, the path holds what it held before."""
    with ExitStack() as stack:
        stream = stack.enter_context(replacing(path))
        if compression := compression_of(path):
            stream = stack.enter_context(compressing(stream, compression))
        remaining = iter(lines)
        while batch := list(islice(remaining, LINES_IN_A_WRITE)):
            stream.write(("\n".join(batch) + "\n").encode())


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path` once it is complete. A pipe or a device is written directly."""
    if path.exists() and not path.is_file():
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    temporary = target.with_name(f".qpsolve-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if temporary.exists():
            temporary.unlink()
