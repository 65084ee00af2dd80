"""The one choice of an instruction set, which all hand-vectorized kernels follow."""


cdef extern from "processor.h" nogil:
    int widest_level()

cdef int level = widest_level()


cdef const int* level_in_use() noexcept nogil:
    return &level


def instruction_sets():
    """Those that this processor can run, the widest last."""
    return ["portable", "avx2", "avx512"][:widest_level() + 1]


def use_instruction_set(name):
    """Switch all kernels, so that tests reach every set."""
    global level
    if name not in instruction_sets():
        raise ValueError(f"{name!r} is not among this processor's instruction sets, {instruction_sets()}")
    level = instruction_sets().index(name)
