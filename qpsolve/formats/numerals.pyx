"""Decimal text to the nearest double.

Most numbers in models are short. If the digits fit in 53 bits and the power of ten is exact, one multiplication or
division rounds correctly (Clinger, "How to read floating point numbers accurately", 1990). The rest go to Python's
own conversion, which is also correctly rounded and, unlike strtod, ignores the locale.
"""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY, NAN
from libc.stdint cimport uint64_t

from qpsolve.formats.names cimport Text, to_bytes


cdef extern from "<float.h>":
    int FLT_EVAL_METHOD  # 0 unless the processor rounds twice, as the x87 does

cdef enum:
    LARGEST_EXACT_POWER = 22
    MOST_DIGITS = 19  # that cannot overflow 64 bits
    HUGE_EXPONENT = 1000000  # beyond what the digits of one line can make up for
    SHORT_TEXT = 64

cdef double[LARGEST_EXACT_POWER + 1] POWERS_OF_TEN = [float(f"1e{power}") for power in range(LARGEST_EXACT_POWER + 1)]


cdef double to_double(Text text) except? -1:
    cdef const unsigned char* p = text.start
    cdef const unsigned char* end = p + text.length
    cdef const unsigned char* first
    cdef uint64_t significand = 0
    cdef int digits, exponent = 0
    cdef double sign = take_sign(&p, end)

    first = p
    p = take_digits(p, end, &significand)
    digits = p - first
    if p < end and p[0] == c".":
        first = p + 1
        p = take_digits(first, end, &significand)
        digits += p - first
        exponent = first - p
    if digits == 0:
        return sign * INFINITY if to_bytes(text).lower() in INFINITIES else NAN
    if p < end and not add_exponent(p, end, &exponent):
        return NAN

    if digits > MOST_DIGITS or significand >> 53 or abs(exponent) > LARGEST_EXACT_POWER or FLT_EVAL_METHOD != 0:
        return convert_slowly(text)
    if exponent < 0:
        return sign * <double>significand / POWERS_OF_TEN[-exponent]
    return sign * <double>significand * POWERS_OF_TEN[exponent]


cdef frozenset INFINITIES = frozenset([sign + word for sign in (b"", b"+", b"-") for word in (b"inf", b"infinity")])


cdef inline bint is_digit(unsigned char letter) noexcept nogil:
    return c"0" <= letter <= c"9"


cdef inline int take_sign(const unsigned char** p, const unsigned char* end) noexcept nogil:
    cdef unsigned char letter = p[0][0] if p[0] < end else 0
    p[0] += letter == c"-" or letter == c"+"
    return -1 if letter == c"-" else 1


cdef inline const unsigned char* take_digits(
    const unsigned char* p, const unsigned char* end, uint64_t* total
) noexcept nogil:
    while p < end and is_digit(p[0]):
        total[0] = 10 * total[0] + (p[0] - c"0")
        p += 1
    return p


cdef inline bint add_exponent(const unsigned char* p, const unsigned char* end, int* exponent) noexcept nogil:
    """Say whether all that is left of the text is an exponent, with E or with Fortran's D."""
    if p[0] not in b"eEdD":
        return False
    p += 1
    cdef int size = 0, sign = take_sign(&p, end)
    if p == end:
        return False
    while p < end and is_digit(p[0]):
        size = min(10 * size + (p[0] - c"0"), HUGE_EXPONENT)
        p += 1
    exponent[0] += sign * size
    return p == end


cdef double convert_slowly(Text text) except? -1:
    """For a text that is known to be a number."""
    cdef char[SHORT_TEXT] short_copy
    cdef char* copy = short_copy
    cdef int k
    if text.length >= SHORT_TEXT:
        long_copy = bytearray(text.length + 1)
        copy = long_copy
    for k in range(text.length):
        copy[k] = c"e" if text.start[k] in b"dD" else text.start[k]
    copy[text.length] = 0
    return PyOS_string_to_double(copy, NULL, NULL)
