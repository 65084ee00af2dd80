"""Solves that are checked against the matrix, and refined where the factors alone fall short."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, frexp, isfinite, ldexp
from libc.stdint cimport int64_t

from sparsela.arrays cimport doubles_of, zeros
from sparsela.csc cimport Csc
from sparsela.lu.embedding cimport NOWHERE, Embedding

cnp.import_array()

cdef double TARGET = 1e-13  # for the backward error
cdef int MOST_REFINEMENTS = 2
ACCURATE = TARGET


def solve_columns(Embedding E not None, cnp.ndarray b not None, cnp.ndarray x not None, bint transpose):
    """Fill x, which is zero, and return the largest backward error. Both are vectors, or matrices in Fortran order."""
    cdef int64_t k, count = b.shape[1] if b.ndim == 2 else 1, equations = b.shape[0], unknowns = x.shape[0]
    cdef cnp.ndarray work = zeros(2 * equations)
    cdef const double* first_b = doubles_of(b)
    cdef double* first_x = doubles_of(x)
    cdef double* residual = doubles_of(work)
    cdef double worst = 0
    with nogil:
        for k in range(count):
            worst = max(worst, solve_one(E, first_b + k * equations, first_x + k * unknowns, transpose, residual))
            E.kernel.watch.poll()
    return worst


cdef double solve_one(Embedding E, const double* b, double* x, bint transpose, double* residual) noexcept nogil:
    cdef int refinements = 0
    correct(E, b, x, transpose)
    cdef double error = backward_error(E.matrix, b, x, transpose, residual)
    while TARGET < error < INFINITY and refinements < MOST_REFINEMENTS:
        correct(E, residual, x, transpose)
        error = backward_error(E.matrix, b, x, transpose, residual)
        refinements += 1
    E.has_lost_accuracy |= refinements > 0 and error <= TARGET and E.is_modified
    return error


cdef void correct(Embedding E, const double* b, double* x, bint transpose) noexcept nogil:
    """Sparse vectors cannot hold the smallest numbers, so what passes from one triangle to the other is kept near 1."""
    cdef int k, exponent
    cdef double size = 0
    if transpose:
        for k in range(E.columns):
            if b[k] != 0 and E.position[k] != NOWHERE:
                size = max(size, fabs(b[k]) / E.size[E.position[k]])
    else:
        for k in range(E.rows):
            size = max(size, fabs(b[k]) * E.row[k].scale)
    frexp(size, &exponent)
    E.solve(b, x, transpose, ldexp(1, max(-1000, min(exponent, 1000))))


cdef double backward_error(Csc A, const double* b, const double* x, bint transpose, double* residual) noexcept nogil:
    """The largest entry of b − Ax, over the largest of |b| + |A||x|. `residual` has room for two vectors."""
    return transposed_error(A, b, x, residual) if transpose else plain_error(A, b, x, residual, residual + A.rows)


cdef double plain_error(Csc A, const double* b, const double* x, double* residual, double* terms) noexcept nogil:
    cdef int i, j
    cdef int64_t p
    cdef double term, largest = 0, scale = 0, total = 0
    for i in range(A.rows):
        residual[i], terms[i] = b[i], fabs(b[i])
    for j in range(A.columns):
        if x[j] != 0:
            for p in range(A.start[j], A.start[j + 1]):
                term = A.value[p] * x[j]
                residual[A.index[p]] -= term
                terms[A.index[p]] += fabs(term)
    for i in range(A.rows):
        largest, scale = max(largest, fabs(residual[i])), max(scale, terms[i])
        total += residual[i]
    return ratio(largest, scale, total)


cdef double transposed_error(Csc A, const double* b, const double* x, double* residual) noexcept nogil:
    cdef int j
    cdef int64_t p
    cdef double term, terms, rest, largest = 0, scale = 0, total = 0
    for j in range(A.columns):
        rest, terms = b[j], fabs(b[j])
        for p in range(A.start[j], A.start[j + 1]):
            term = A.value[p] * x[A.index[p]]
            rest -= term
            terms += fabs(term)
        residual[j] = rest
        largest, scale = max(largest, fabs(rest)), max(scale, terms)
        total += rest
    return ratio(largest, scale, total)


cdef inline double ratio(double largest, double scale, double total) noexcept nogil:
    """A maximum passes over NaN, but the total of the residuals does not."""
    if not isfinite(total):
        return INFINITY
    return largest / scale if largest > 0 else 0
