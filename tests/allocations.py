"""Makes allocations fail, one at a time: those of sparsela's arenas, and those of NumPy's arrays."""

import ctypes
import gc
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, PYFUNCTYPE, c_char_p, c_size_t, c_void_p, py_object, pythonapi
from itertools import count
from math import inf

import numpy as np
from hypothesis import settings

from sparsela.memory import begin_audit, end_audit


def fail_in_turn(make, steps, check=None, *, arrays=True, stride=1, may_do_without=False):
    """Take a new `make()` through the steps, once for each allocation in them, and let that one fail.

    The step must raise MemoryError, or with `may_do_without` succeed all the same, and no block may be lost.
    `check(subject, done)` asserts that the subject is as it should be after so many steps. It is called after the
    failure, and again once the step has been repeated.

    The time goes with the square of the number of allocations. So a test may spare the `arrays`, or take the turns
    with a `stride`. The thorough profile heeds neither.
    """
    if settings.get_current_profile_name() == "thorough":
        arrays, stride = True, 1
    handler = SCARCE if arrays else get_handler()

    def meets_failure(turn):
        subject, shortage.countdown = make(), turn
        for done, step in enumerate(steps):
            has_raised = raises_memory_error(step, subject, handler)
            if shortage.countdown < 0:
                assert has_raised or may_do_without, f"step {done} hid the failure of allocation {turn}"
                if check is not None and has_raised:
                    check(subject, done)
                    step(subject)
                if check is not None:
                    check(subject, done + 1)
                return True
            assert not has_raised, f"step {done} raised MemoryError with no cause"
        return False

    meets_failure(inf)  # so that modules are loaded and caches filled
    with no_leak():
        allocations = next(turn for turn in count(0, stride) if not meets_failure(turn))
    assert allocations > 0


def fail_call_in_turn(call, arrays=False, stride=1):
    """The same for a function that keeps nothing."""
    fail_in_turn(lambda: None, [lambda _: call()], arrays=arrays, stride=stride)


def raises_memory_error(step, subject, handler):
    previous, shortage.is_on = set_handler(handler), True
    try:
        step(subject)
    except MemoryError:
        return True
    finally:
        shortage.is_on = False
        set_handler(previous)
    return False


@contextmanager
def no_leak():
    gc.freeze()  # older garbage would be taken off the count
    begin_audit(shortage.refuses)
    try:
        yield
        gc.collect()
    finally:
        lost = end_audit()
        gc.unfreeze()
    assert lost == 0, f"{lost} more blocks were allocated than freed"


class Shortage:
    is_on = False
    countdown = 0  # the allocations that will succeed before one fails; negative after that

    def refuses(self):
        self.countdown -= self.is_on
        return self.is_on and self.countdown == -1


shortage = Shortage()


# NumPy lets C code replace the allocator of its arrays. The layout and the numbers are those of its C API.

SIGNATURES = {"malloc": [c_size_t], "calloc": [c_size_t, c_size_t], "realloc": [c_void_p, c_size_t]}
SET_HANDLER, GET_HANDLER = 304, 305


class Handler(ctypes.Structure):
    _fields_ = [("name_and_version", ctypes.c_char * 128)]
    _fields_ += [(name, c_void_p) for name in ("context", *SIGNATURES, "free")]


open_capsule = PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", pythonapi))
new_capsule = PYFUNCTYPE(py_object, POINTER(Handler), c_char_p, c_void_p)(("PyCapsule_New", pythonapi))
table = ctypes.cast(open_capsule(np._core.multiarray._ARRAY_API, None), POINTER(c_void_p))
set_handler = PYFUNCTYPE(py_object, py_object)(table[SET_HANDLER])
get_handler = PYFUNCTYPE(py_object)(table[GET_HANDLER])


def scarce_handler():
    name = b"mem_handler"
    handler = Handler.from_buffer_copy(Handler.from_address(open_capsule(get_handler(), name)))
    functions = {kind: scarce(getattr(handler, kind), SIGNATURES[kind]) for kind in SIGNATURES}
    for kind, function in functions.items():
        setattr(handler, kind, ctypes.cast(function, c_void_p))
    pythonapi.Py_IncRef(py_object((name, handler, functions)))  # arrays may need them until the process ends
    return new_capsule(handler, name, None)


def scarce(address, signature):
    allocate = PYFUNCTYPE(c_void_p, c_void_p, *signature)(address)
    return CFUNCTYPE(c_void_p, c_void_p, *signature)(lambda *given: None if shortage.refuses() else allocate(*given))


SCARCE = scarce_handler()
