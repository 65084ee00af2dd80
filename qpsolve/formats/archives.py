"""Compressed files: recognized by content and unpacked in bounded memory, or written as their suffix says."""

import zlib
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

from qpsolve.formats import limits
from qpsolve.formats.errors import FormatError

BLOCK_BYTES = 1 << 20
# An unpacker copies what follows the end of its stream. With small helpings, many short streams take linear time.
HELPING_BYTES = 1 << 15


class Compression(NamedTuple):
    name: str
    module: str  # imported on demand, since Python can be built without it
    suffix: str
    signature: bytes


GZIP = Compression("gzip", "gzip", ".gz", b"\x1f\x8b")
BZIP2 = Compression("bzip2", "bz2", ".bz2", b"BZh")
XZ = Compression("xz", "lzma", ".xz", b"\xfd7zXZ\0")
COMPRESSIONS = (GZIP, BZIP2, XZ)
OTHER_ARCHIVES = {b"PK\3\4": "zip", b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"\x1f\x9d": "compress"}


def compression_of(path: Path) -> Compression | None:
    return next((compression for compression in COMPRESSIONS if path.suffix.lower() == compression.suffix), None)


def compressing(stream: IO[bytes], compression: Compression) -> IO[bytes]:
    module = import_module(compression.module)
    # Without a name and a time in gzip's header, the same text gives the same bytes.
    is_gzip = compression is GZIP
    packer: IO[bytes] = module.GzipFile("", "wb", 6, stream, mtime=0) if is_gzip else module.open(stream, "wb")
    return packer


def contents(stream: IO[bytes]) -> Iterator[bytes]:
    """What the file holds, be it compressed or not, in blocks of BLOCK_BYTES and a last one that may be shorter."""
    head = stream.read(BLOCK_BYTES)
    for signature, name in OTHER_ARCHIVES.items():
        if head.startswith(signature):
            raise FormatError(0, f"this is a {name} archive: unpack it, or use gzip, bzip2 or xz")
    blocks = chain([head], iter(lambda: stream.read(BLOCK_BYTES), b"")) if head else iter(())
    for compression in COMPRESSIONS:
        if head.startswith(compression.signature):
            return unpacked(blocks, Unpacker(compression))
    return blocks


class Unpacker:
    """An archive may be several streams in a row, with zeros between them.

    Python's own readers of such files take no limit on memory, and pass over any amount of padding.
    """

    def __init__(self, compression: Compression) -> None:
        self.compression, self.module = compression, import_module(compression.module)
        self.decoder: Any = None  # between streams

    def feed(self, data: bytes) -> Iterator[bytes]:
        """The text that those bytes complete, in parts of at most BLOCK_BYTES."""
        while self.decoder is not None or (data := data.lstrip(b"\0")):
            self.decoder = self.decoder or self.new_decoder()
            try:
                text = self.decoder.decompress(data, BLOCK_BYTES)
            except (OSError, getattr(self.module, "LZMAError", zlib.error)) as error:
                greed = f"needs more memory than the limit of {limits.XZ_MEMORY_BYTES:,} bytes"
                raise self.refusal(greed if "Memory usage limit" in str(error) else f"is corrupt ({error})") from None
            yield text
            if self.decoder.eof:
                data, self.decoder = self.decoder.unused_data, None
            elif len(text) < BLOCK_BYTES:
                return
            else:
                data = self.decoder.unconsumed_tail if self.compression is GZIP else b""  # The others keep it.

    def new_decoder(self) -> Any:
        if self.compression is GZIP:
            return zlib.decompressobj(16 + zlib.MAX_WBITS)  # with gzip's header and checksum
        if self.compression is BZIP2:
            return self.module.BZ2Decompressor()
        return self.module.LZMADecompressor(self.module.FORMAT_XZ, limits.XZ_MEMORY_BYTES)

    def refusal(self, fault: str) -> FormatError:
        return FormatError(0, f"the {self.compression.name} archive {fault}")


def unpacked(blocks: Iterable[bytes], unpacker: Unpacker) -> Iterator[bytes]:
    text, idle_bytes = bytearray(), 0
    for helping in (block[k : k + HELPING_BYTES] for block in blocks for k in range(0, len(block), HELPING_BYTES)):
        idle_bytes += len(helping)
        if idle_bytes > limits.IDLE_BYTES:
            raise unpacker.refusal(f"holds next to nothing for more than the limit of {limits.IDLE_BYTES:,} bytes")
        for part in unpacker.feed(helping):
            text += part
            if len(text) >= BLOCK_BYTES:
                yield bytes(text[:BLOCK_BYTES])
                text, idle_bytes = text[BLOCK_BYTES:], 0
    if unpacker.decoder is not None:
        raise unpacker.refusal("is cut short")
    yield bytes(text)
