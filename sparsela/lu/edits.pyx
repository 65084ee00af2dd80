"""Copies of a matrix with one row or column changed. A factor keeps the old matrix until its update has succeeded."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsela.csc cimport Csc, new_csc, nonzeros


def splice_column(Csc A, int j, bint remove, Csc column):
    """A without column j if `remove`, and with `column` in that place unless it is None."""
    cdef int k, add = column is not None
    cdef int64_t length = nonzeros(column) if add else 0, head = A.start[j], tail = A.start[j + remove]
    cdef Csc B = new_csc(A.rows, A.columns + add - remove, head + length + nonzeros(A) - tail)
    copy_entries(A, 0, head, B, 0)
    if add:
        copy_entries(column, 0, length, B, head)
    copy_entries(A, tail, nonzeros(A), B, head + length)
    memcpy(B.start, A.start, (<size_t>j + 1) * sizeof(int64_t))
    for k in range(j + remove, A.columns + 1):
        B.start[k + add - remove] = A.start[k] + head + length - tail
    return B


def splice_row(Csc A, int i, bint remove, Csc row):
    """The same for row i, which comes as a column."""
    cdef int j, add = row is not None
    cdef int64_t p, q = 0, taken = 0, length = nonzeros(row) if add else 0
    cdef Csc B = new_csc(A.rows + add - remove, A.columns, nonzeros(A) + length)
    for j in range(A.columns):
        p = A.start[j]
        while p < A.start[j + 1] and A.index[p] < i:
            B.index[q], B.value[q] = A.index[p], A.value[p]
            p, q = p + 1, q + 1
        p += remove and p < A.start[j + 1] and A.index[p] == i
        if taken < length and row.index[taken] == j:
            B.index[q], B.value[q] = i, row.value[taken]
            taken, q = taken + 1, q + 1
        while p < A.start[j + 1]:
            B.index[q], B.value[q] = A.index[p] + add - remove, A.value[p]
            p, q = p + 1, q + 1
        B.start[j + 1] = q
    return B


cdef void copy_entries(Csc source, int64_t first, int64_t end, Csc target, int64_t place) noexcept:
    memcpy(target.index + place, source.index + first, (end - first) * sizeof(int))
    memcpy(target.value + place, source.value + first, (end - first) * sizeof(double))
