"""One BLAS thread for each solve, while several solves share the processors.

The libraries are reached through the extension modules of SciPy and NumPy that are linked to them.
"""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from threading import Lock
from typing import NamedTuple

LINKED_MODULES = ("scipy.linalg.cython_blas", "numpy.linalg._umath_linalg")
FUNCTIONS = (
    *(
        (f"{prefix}openblas_get_num_threads{suffix}", f"{prefix}openblas_set_num_threads{suffix}")
        for prefix in ("scipy_", "")
        for suffix in ("", "64_")
    ),
    ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads"),
    ("flexiblas_get_num_threads", "flexiblas_set_num_threads"),
    ("bli_thread_get_num_threads", "bli_thread_set_num_threads"),
)


class Control(NamedTuple):
    get_threads: Callable[[], int]
    set_threads: Callable[[int], object]


@cache
def controls() -> list[Control]:
    found = []
    for path in library_paths():
        with suppress(OSError):
            library = ctypes.PyDLL(str(path))  # whose calls keep the GIL, being too short to share it
            found += [Control(library[get], library[put]) for get, put in FUNCTIONS if hasattr(library, get)]
    return found


def library_paths() -> Iterator[Path]:
    """A search for a function goes on into the libraries that a module is linked to, except on Windows."""
    for name in LINKED_MODULES:
        with suppress(ImportError):
            path = Path(import_module(name).__file__ or "")
            yield path
            if sys.platform == "win32":
                yield from path.parents[2].glob(f"{name.partition('.')[0]}.libs/*openblas*.dll")
                yield from Path(sys.prefix).glob("Library/bin/mkl_rt*.dll")


class ThreadLimit:
    """The setting belongs to the whole process: the first to enter notes it, and the last to leave puts it back."""

    def __init__(self) -> None:
        self.lock, self.users = Lock(), 0
        self.before: list[int] = []

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            if self.users == 0:
                self.before = [control.get_threads() for control in controls()]
            self.users += 1
            for control in controls():  # in every thread, since under OpenMP each has a setting of its own
                control.set_threads(1)
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:
                    for control, threads in zip(controls(), self.before, strict=True):
                        control.set_threads(threads)


one_thread = ThreadLimit()
if hasattr(os, "register_at_fork"):  # A child would inherit the lock as held, without the thread that holds it.
    os.register_at_fork(after_in_child=lambda: setattr(one_thread, "lock", Lock()))
