cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t

from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena


cdef enum:
    # The sides of a variable or row, as bits.
    LOWER = 1
    UPPER = 2


cdef struct Step:
    # One removal. Variables are numbered before rows.
    int removed
    int target  # the variable or row that a removed row is a multiple of, or -1
    int sides  # the target's bounds that the row replaced; or the bounds that a removed variable is at
    double number  # that multiple; or that variable's value


cdef struct Tally:
    # What a row has in the remaining columns.
    int count
    uint32_t column  # the wrapping sum of the entries' columns, which names the last one left
    int64_t entry  # likewise, the exclusive or of their positions in A
    double weighted  # their sum under random weights, as of the last `count_rows`
    double length  # and their sum in absolute value


@cython.final
cdef class Elimination:
    # A problem from which variables and rows are being removed. All arrays keep the original numbering.
    cdef Problem problem
    cdef int m
    cdef int n
    cdef int operator_size  # the leading variables, which stay because their entries in H cannot be read
    cdef double* lower
    cdef double* upper
    cdef double* cost
    cdef double offset
    cdef double* bound_terms  # the size of what has been taken off the bounds, by which their rounding is judged
    cdef double* cost_terms  # likewise for the costs
    cdef Tally* tally  # of each row
    cdef int* entries  # what each column has in the remaining rows of A and H
    cdef char* is_removed
    cdef int* place  # the number of each among the remaining variables or rows, as of the last `remaining_constraints`

    cdef int* queue  # a ring of those that are worth a look
    cdef char* is_queued
    cdef int head
    cdef int waiting

    cdef Step* steps
    cdef int step_count
    cdef int removed_columns
    cdef bint has_ties  # a removed variable could have taken another value at no cost
    cdef bint has_overflowed
    cdef Arena memory

    cdef void run(self) noexcept nogil
    cdef bint merge(self, int row, int target, double ratio) noexcept nogil
    cdef Csc remaining_constraints(self)
    cdef Csc remaining_part(self, Csc matrix, int first_row, int rows)

    cdef void count_rows(self) noexcept nogil
    cdef void drop_free_rows(self) noexcept nogil
    cdef void consider(self, int k) noexcept nogil
    cdef void reduce_row(self, int row) noexcept nogil
    cdef void reduce_column(self, int j) noexcept nogil
    cdef void substitute(self, int j, int sides, double value) noexcept nogil
    cdef bint tighten(self, int target, int side, double bound, double terms) noexcept nogil
    cdef void record(self, int removed, int target, int sides, double number) noexcept nogil


cdef inline bint is_rounding(double difference, double terms) noexcept nogil:
    """Well inside what the final check allows for terms of this size."""
    return fabs(difference) <= 4e-15 * terms


cdef inline uint64_t scrambled(uint64_t bits) noexcept nogil:
    """Each bit of the result depends on all that were given. The multiplier is 2**64 over the golden ratio."""
    bits = (bits ^ (bits >> 31)) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 29)) * 0x9E3779B97F4A7C15ULL
    return bits ^ (bits >> 32)
