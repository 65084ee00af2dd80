"""The means by which faults of memory are found do find them."""

import ctypes
import os
from contextlib import suppress

import numpy as np
import pytest
from allocations import fail_call_in_turn

from sparsela.csc import as_csc

IDENTITY = np.eye(2)


@pytest.mark.parametrize("allocate", [lambda: as_csc(IDENTITY, "A"), lambda: np.ones(3)], ids=["arena", "array"])
def test_a_hidden_failure_is_found(allocate):
    def call():
        with suppress(MemoryError):
            allocate()

    with pytest.raises(AssertionError, match="hid the failure of allocation 0"):
        fail_call_in_turn(call, arrays=True)


def test_a_leak_is_found():
    kept = []
    with pytest.raises(AssertionError, match="3 more blocks were allocated than freed"):
        fail_call_in_turn(lambda: kept.append(as_csc(IDENTITY, "A")))


@pytest.mark.skipif("libasan" not in os.environ.get("LD_PRELOAD", ""), reason="needs tools/sanitize")
def test_the_sanitizer_guards_both_ends_of_a_buffer():
    values = as_csc(IDENTITY, "A").copy().to_scipy().data
    is_poisoned = ctypes.CDLL(None)["__asan_address_is_poisoned"]
    found = [is_poisoned(ctypes.c_void_p(values.ctypes.data + 8 * k)) for k in range(-4, 3)]
    assert found == [1, 1, 1, 1, 0, 0, 1]
