# Sums that also know the size of their terms, and the typical size of data. The check measures errors against these.

from libc.math cimport INFINITY, fabs, fma

from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc
from sparsela.memory cimport Arena

cdef enum:
    # The most that cancelling terms count toward the size of a row, and of an entry of the gradient, in typical sizes.
    MOST_IN_A_ROW = 1_000_000
    MOST_IN_A_COLUMN = 100


cdef struct Sum:
    # Laid out as in sums.h.
    double value
    double size  # of the terms in absolute value


cdef struct Precise:
    # A sum in twice the precision, which keeps its rounding errors (Ogita, Rump and Oishi, 2005).
    double value
    double error


cdef struct Census:
    # Of the nonzero entries of a vector: the extremes, and how many of those below 1 are in each of the bins.
    double least
    double largest
    int count
    int below[32]

cdef Sum* with_activities(Problem problem, const double* x, Arena memory) except NULL  # x followed by Ax
cdef Sum* transposed_product(Problem problem, Csc A, const double* y, Arena memory) except NULL
cdef Sum* hessian_times(Problem problem, const double* x, Arena memory) except NULL

# In the next three the vectors are sums of two parts, of which the `low` ones may be NULL.
cdef Precise* precise_activities(Problem problem, const double* x, const double* low, Arena memory) except NULL
cdef void add_precise_dot(Precise* total, Csc A, int j, const double* x, const double* low) noexcept
cdef double precise_slope(
    Problem problem, int j, const double* x, const double* y, const double* low, const Sum* Hx, double z
) noexcept

cdef void count_in(Census* census, double entry) noexcept
cdef double typical(Census* census) noexcept
cdef double typical_bound(Problem problem) noexcept
cdef double typical_cost(Problem problem) noexcept  # or curvature
cdef double* cost_noise(Problem problem, Arena memory) except NULL
cdef double* row_floors(Problem problem, Arena memory) except NULL


cdef inline void add_precisely(Precise* total, double a, double b) noexcept nogil:
    """total += ab"""
    cdef double term = a * b, before = total.value, part
    if term != 0:
        total.value = before + term
        part = total.value - before
        total.error += (before - (total.value - part)) + (term - part) + fma(a, b, -term)


cdef inline double beyond(Precise total, double bound) noexcept nogil:
    return (total.value - bound) + total.error


cdef inline double worst(double a, double b) noexcept nogil:
    """The larger, where NaN counts as infinite."""
    return a if a >= b else b if b > a else INFINITY


cdef inline double finite_size(double bound) noexcept nogil:
    return fabs(bound) if fabs(bound) < INFINITY else 0
