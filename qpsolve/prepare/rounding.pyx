"""How much negative curvature the rounding of a dense semidefinite matrix can leave: to three digits, or to decimals.

By Wigner's law, k independent errors of deviation s in each column give eigenvalues down to -2 s sqrt(k). That is far
less than the worst case, which would pass many a matrix that is truly indefinite.
"""

from libc.math cimport INFINITY, fabs, log10, round, sqrt
from libc.stdint cimport int64_t

from qpsolve.prepare.equilibration cimport diagonal_entry
from sparsela.csc cimport Csc, column_length
from sparsela.memory cimport Arena

# The law is a guide from this order on, if the matrix is a third full or its columns are long on average.
cdef int LEAST_ORDER = 12, LONG_COLUMN = 16
cdef double THIRD_DIGIT = 5e-3  # of a column's length: twice what the law gives
cdef double PER_ROOT = 0.7  # steps of the grid, for each sqrt(k); the law gives 0.58
cdef double PER_ENTRY = 0.1  # steps: where entries are only a few steps large, their errors lean the same way
cdef double FEWEST_STEPS = 2  # in the mean diagonal entry. With fewer, the matrix is a pattern of small integers.
cdef double FEWEST_DECIMAL_STEPS = 0.5  # nobody writes such a pattern in thousandths, but daily covariances come so
cdef double VANISHED = 8  # errors for each stored entry, where so few steps have rounded most entries to 0


cdef bint find_rounding_allowance(Csc H, const double* mask, double* allowance) except -1:
    cdef int j, order = 0
    cdef int64_t p
    cdef double entries = 0, trace = 0, squares, length
    for j in range(H.columns):
        if mask[j] > 0:
            order, entries, trace = order + 1, entries + column_length(H, j), trace + diagonal_entry(H, j)
    if order < LEAST_ORDER or entries < order * min(LONG_COLUMN, order / 3.0):
        return False
    cdef double step = grid_step(H)
    cdef bint is_one_digit = trace < FEWEST_STEPS * step * order
    if is_one_digit and not (is_fine_decimal(step) and trace >= FEWEST_DECIMAL_STEPS * step * order):
        return False
    cdef Arena scratch = Arena()
    cdef double* inverse = scratch.doubles(H.columns)  # of the diagonal, where rounding may have left a 0
    for j in range(H.columns):
        inverse[j] = 1 / (diagonal_entry(H, j) or step) if mask[j] > 0 else 0
    for j in range(H.columns):
        if mask[j] > 0:
            squares, length = 0, min(column_length(H, j) * (VANISHED if is_one_digit else 1), order)
            for p in range(H.start[j], H.start[j + 1]):
                squares += H.value[p] * inverse[H.index[p]] * H.value[p]
            allowance[j] = THIRD_DIGIT * sqrt(squares / inverse[j])
            allowance[j] += step * (PER_ROOT * sqrt(length) + PER_ENTRY * length)
    return True


cdef bint is_fine_decimal(double step) noexcept:
    """0.001, or a smaller power of ten."""
    cdef double exponent = log10(step)
    return exponent < -2.5 and fabs(exponent - round(exponent)) < 1e-5


cdef double grid_step(Csc H) noexcept:
    """If the entries off the diagonal are multiples of one number, it is at most this: the least gap between any two
    that are stored side by side, or between one and 0.
    """
    cdef int j
    cdef int64_t p
    cdef double last = 0, step = INFINITY
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            if H.index[p] != j and H.value[p] != last:
                step, last = min(step, fabs(H.value[p]), fabs(H.value[p] - last)), H.value[p]
    return step
