"""Reading MPS and QPS files: bytes become lines (`files`), a Draft (`parser`), and a Problem (`assembly`)."""

import os
import warnings
from collections import deque
from itertools import islice
from typing import IO

from qpsolve.formats import limits
from qpsolve.formats.assembly import assemble, sort_sections
from qpsolve.formats.draft import Draft
from qpsolve.formats.errors import FormatError, faults_in, locate
from qpsolve.formats.files import normalized, read_lines
from qpsolve.formats.parser import Parser
from qpsolve.problem import Problem
from sparsela.arguments import as_flag

# Repeated entries are found by sorting. That is also done on the way, whenever the entries or the text have grown by
# this factor, so that one line repeated without end is refused before it fills the memory.
FIRST_AUDIT_ENTRIES = 1_000_000
AUDIT_FACTOR = 4
USUAL_ENTRY_BYTES = 64

# A damaged archive gives garbled text before its checksum fails. After a fault, look this many pieces ahead for that.
PIECES_AHEAD = 32


def read(path: str | os.PathLike[str], *, relax_integrality: bool = False) -> Problem:
    """Read a model in fixed or free MPS or QPS format, plain or compressed with gzip, bzip2 or xz.

    A fault in the file raises ValueError, which gives the line and the cause. Where other readers might take the file
    to mean something else, there is a warning. Integer variables are refused unless `relax_integrality` is true,
    which makes them continuous.
    """
    name, relax_integrality = os.fsdecode(path), as_flag(relax_integrality, "relax_integrality")
    with open(name, "rb") as stream:
        return read_stream(stream, name, relax_integrality)


def read_stream(stream: IO[bytes], name: str, relax_integrality: bool) -> Problem:
    with faults_in(name):
        draft = parse(stream, relax_integrality)
        problem = assemble(draft)
    for line, message in sorted(draft.warnings):
        warnings.warn(locate(name, line, message), stacklevel=3)
    return problem


def parse(stream: IO[bytes], relax_integrality: bool) -> Draft:
    parser, pieces = Parser(relax_integrality), read_lines(stream)
    next_audit, read_bytes, idle_bytes = FIRST_AUDIT_ENTRIES, 0, 0
    for text in pieces:
        entries = parser.entries
        try:
            parser.feed(normalized(text))
        except FormatError:
            deque(islice(pieces, PIECES_AHEAD), maxlen=0)
            raise
        read_bytes += len(text)
        idle_bytes = max(idle_bytes + len(text) - (parser.entries - entries) * limits.ENTRY_BYTES, 0)
        if idle_bytes > limits.IDLE_BYTES:
            cause = f"text that adds nothing goes on for more than the limit of {limits.IDLE_BYTES:,} bytes"
            raise FormatError(parser.lines, cause)
        if (size := max(parser.entries, read_bytes // USUAL_ENTRY_BYTES)) >= next_audit:
            sort_sections(parser.draft())
            next_audit = AUDIT_FACTOR * size
    parser.finish()
    return parser.draft()
