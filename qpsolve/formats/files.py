"""Between a file's bytes and its lines: compression, encodings, line ends, and writing all or nothing."""

import codecs
import io
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple

from qpsolve.formats import limits
from qpsolve.formats.errors import FormatError

BLOCK_BYTES = 1 << 20


class Compression(NamedTuple):
    name: str
    module: str  # imported on demand, since Python can be built without it
    suffix: str
    signature: bytes


COMPRESSIONS = (
    Compression("gzip", "gzip", ".gz", b"\x1f\x8b"),
    Compression("bzip2", "bz2", ".bz2", b"BZh"),
    Compression("xz", "lzma", ".xz", b"\xfd7zXZ\0"),
)
OTHER_ARCHIVES = {b"PK\3\4": "zip", b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"\x1f\x9d": "compress"}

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


def read_lines(stream: IO[bytes]) -> Iterator[bytes]:
    """The text in pieces of whole lines, each line ending in LF, in UTF-8 or the file's own one-byte encoding."""
    unfinished = b""
    for block in narrowed(within_limit(decompressed(stream))):
        text = unfinished + block
        # A final CR waits for the next block, which may start with its LF.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        if len(text) - end > limits.LINE_BYTES + 1:
            end = len(text)  # The parser, which knows the line's number, refuses it.
        unfinished = text[end:]
        if end:
            yield normalized(text[:end])
    if unfinished:
        yield normalized(unfinished)


def normalized(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        text = ODD_SPACES.sub(b" ", INVISIBLE.sub(b"", text))
    return text if text.endswith(b"\n") else text + b"\n"


class Rejoined(io.RawIOBase):
    """A stream with the bytes put back that were taken from its start, for a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self.head, self.rest = io.BytesIO(head), rest

    def read(self, size: int = -1) -> bytes:
        taken = self.head.read(size)
        return taken + self.rest.read(size - len(taken))


def decompressed(stream: IO[bytes]) -> Iterator[bytes]:
    head = stream.read(BLOCK_BYTES)
    for signature, name in OTHER_ARCHIVES.items():
        if head.startswith(signature):
            raise FormatError(0, f"this is a {name} archive: unpack it, or use gzip, bzip2 or xz")
    for compression in COMPRESSIONS:
        if head.startswith(compression.signature):
            return unpacked(Rejoined(head, stream), compression)
    return chain([head], blocks_of(stream)) if head else iter(())


def blocks_of(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(BLOCK_BYTES), b"")


def unpacked(stream: Rejoined, compression: Compression) -> Iterator[bytes]:
    module = import_module(compression.module)
    try:
        with module.open(stream) as contents:
            yield from blocks_of(contents)
    except EOFError:
        raise FormatError(0, f"the {compression.name} archive is cut short") from None
    except (OSError, getattr(module, "LZMAError", zlib.error)) as error:
        if getattr(error, "errno", None) is not None:
            raise  # The system failed, not the data.
        raise FormatError(0, f"the {compression.name} archive is corrupt ({error})") from None


def within_limit(blocks: Iterable[bytes]) -> Iterator[bytes]:
    size = 0
    for block in blocks:
        size += len(block)
        if size > limits.FILE_BYTES:
            raise FormatError(0, f"the text is longer than the limit of {limits.FILE_BYTES:,} bytes")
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
        for compression in COMPRESSIONS:
            if path.suffix.lower() == compression.suffix:
                stream = stack.enter_context(compressing(stream, compression))
        remaining = iter(lines)
        while batch := list(islice(remaining, 10_000)):
            stream.write(("\n".join(batch) + "\n").encode())


def compressing(stream: IO[bytes], compression: Compression) -> IO[bytes]:
    module = import_module(compression.module)
    # Without a name and a time in gzip's header, the same text gives the same bytes.
    is_gzip = compression.name == "gzip"
    packer: IO[bytes] = module.GzipFile("", "wb", 6, stream, mtime=0) if is_gzip else module.open(stream, "wb")
    return packer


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
