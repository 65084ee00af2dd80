"""Cython prints and drops an exception in a `noexcept` function, be it MemoryError or KeyboardInterrupt."""

import re
from pathlib import Path

import pytest

import sparsela.memory

HARMLESS = {"sparsela.memory.is_refused", "qpsolve.formats.records.find_code"}  # a test's hook; a check for None


@pytest.mark.unsanitized("there every bounds check can raise")
def test_no_compiled_function_can_drop_an_exception():
    sources = list(Path(sparsela.memory.__file__).parents[1].glob("*.c"))
    if not sources:
        pytest.skip("this needs the build that tools/setup makes")
    dropping = re.compile(rb'__Pyx_WriteUnraisable\("([\w.]+)"')
    assert {name.decode() for path in sources for name in dropping.findall(path.read_bytes())} <= HARMLESS
