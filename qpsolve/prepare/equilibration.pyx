"""Scaling for the kkt engine, after which one regularization suits all of its rows.

A is equilibrated by Ruiz's method (2001). Then the point and the gradient are brought to a size of about 1.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from qpsolve.prepare.scaling cimport choose_first_units, nearest_power_of_two, normalize_solution
from qpsolve.prepare.scaling cimport restrain_columns, typical_size
from qpsolve.problem cimport Problem
from qpsolve.threads cimport is_large
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef int PASSES = 3


cdef double equilibrate(Problem problem, double* unit, Watch watch=None) except -1:
    cdef Arena scratch = Arena()
    cdef double* sizes = scratch.doubles(problem.n + problem.m)
    cdef int j
    cdef bint is_natural = choose_first_units(problem, unit, watch)
    if is_natural:
        for j in range(problem.n, problem.n + problem.m):
            unit[j] = 1 / unit[j]  # until the end, a row has its factor here
    if is_large(problem, 10):
        with nogil:
            equilibrate_rows_and_columns(problem, unit, sizes, watch)
    else:
        equilibrate_rows_and_columns(problem, unit, sizes, None)
    if not is_natural:
        restrain_columns(problem, unit, scratch)
    normalize_solution(problem, unit)
    find_gradient(problem.hessian, problem.cost, unit, sizes)
    return nearest_power_of_two(0.5 / (typical_size(sizes, problem.n) or 0.5))


cdef int equilibrate_rows_and_columns(Problem problem, double* unit, double* sizes, Watch watch) except -1 nogil:
    cdef int j, n = problem.n, size = problem.n + problem.m
    for _ in range(PASSES):
        if watch is not None:
            watch.poll()
        find_largest(problem.constraints, unit, sizes)
        for j in range(size):
            unit[j] /= sqrt(sizes[j]) if 1e-150 < sizes[j] < 1e150 else 1
    for j in range(size):
        unit[j] = nearest_power_of_two(unit[j] if j < n else 1 / unit[j])
    return 0


cdef void find_largest(Csc A, const double* factor, double* largest) noexcept nogil:
    """In each column of the scaled A, and then in each row."""
    cdef const double* row_factor = factor + A.columns
    cdef double* in_row = largest + A.columns
    cdef int j
    cdef int64_t p
    cdef double size, most
    memset(in_row, 0, A.rows * sizeof(double))
    for j in range(A.columns):
        most = 0
        for p in range(A.start[j], A.start[j + 1]):
            size = factor[j] * fabs(A.value[p]) * row_factor[A.index[p]]
            most, in_row[A.index[p]] = max(most, size), max(in_row[A.index[p]], size)
        largest[j] = most


cdef void find_gradient(Csc H, const double* cost, const double* unit, double* size) noexcept nogil:
    """The rough size of each entry, at a point whose entries are about 1."""
    cdef int j
    for j in range(H.columns):
        size[j] = fabs(cost[j]) * unit[j] + diagonal_entry(H, j) * unit[j] * unit[j]
