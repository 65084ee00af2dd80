"""Plane rotations that keep a matrix upper trapezoidal while it changes, and substitution.

The methods are those of Gill, Golub, Murray and Saunders, Methods for modifying matrix factorizations (1974).
Rows are rotated in whole cache lines: the scratch on either side of them only ever meets other scratch.
"""

from libc.math cimport sqrt
from libc.string cimport memmove

from sparsela.dense.panel cimport LINE, Panel, whole_lines
from sparsela.dense.simd cimport Rotation, axpy, dots, givens, rotate, subtract_combination

cdef enum:
    BLOCK = 4  # rows that a substitution takes at once


cdef inline void rotate_rows(Panel R, int k, int column, Rotation g) noexcept nogil:
    """Rows k and k + 1, from a column on."""
    cdef int first = column & -LINE
    if g.s != 0 or g.c != 1:
        rotate(whole_lines(R.length) - first, R.vector[k] + first, R.vector[k + 1] + first, g)


cdef void gather(double* u, int first, int last, Rotation* g) noexcept nogil:
    """While the squares are safe to add up, no rotation waits for the root that the one before it takes."""
    cdef int k
    cdef double length, gathered = u[last], squares = gathered * gathered
    for k in reversed(range(first, last)):
        squares += u[k] * u[k]
        if gathered != 0 and 1e-280 < squares < 1e280:
            length = sqrt(squares)
            g[k], gathered = Rotation(u[k] / length, gathered / length), length
        else:
            gathered = givens(u[k], gathered, g + k)
    u[first] = gathered


cdef void fill_subdiagonal(Panel R, int first, int last, const Rotation* g) noexcept nogil:
    cdef int k
    for k in reversed(range(first, min(last, R.length))):
        R.vector[k + 1][k] = 0
        rotate_rows(R, k, k, g[k])


cdef inline void eliminate(Panel R, int k, Rotation* g) noexcept nogil:
    """The entry under the diagonal in column k."""
    cdef double diagonal = givens(R.vector[k][k], R.vector[k + 1][k], g)
    rotate_rows(R, k, k + 1, g[0])
    R.vector[k][k], R.vector[k + 1][k] = diagonal, 0


cdef void clear_subdiagonal(Panel R, int first, int last, Rotation* g) noexcept nogil:
    cdef int k
    for k in range(first, last):
        eliminate(R, k, g + k)


cdef int remove_column(Panel R, int k, Rotation* g) noexcept nogil:
    cdef int i, first, last = min(R.count, R.length) - 1
    R.length -= 1
    for i in range(last + 1):  # each row is rotated while its move has it in the cache
        first = max(k, i - 1)
        memmove(R.vector[i] + first, R.vector[i] + first + 1, (R.length - first) * sizeof(double))
        if i > k:
            eliminate(R, i - 1, g + i - 1)
    return last


cdef int place_column(Panel R, int k, double* column, Rotation* g) noexcept nogil:
    cdef int i, first, last = R.count - 1
    if k < last:
        gather(column, k, last, g)
    R.length += 1
    for i in reversed(range(min(R.count, R.length))):
        first = max(k, i)
        memmove(R.vector[i] + first + 1, R.vector[i] + first, (R.length - 1 - first) * sizeof(double))
        R.vector[i][first] = 0
        if k <= i < min(last, R.length - 1):
            R.vector[i + 1][i] = 0  # scratch, which the rotation's first line would mix into the diagonal
            rotate_rows(R, i, i + 1, g[i])
        if i <= k:
            R.vector[i][k] = column[i]
    return last


cdef int add_outer_product(Panel R, double* u, const double* v, Rotation* backward, Rotation* forward) noexcept nogil:
    cdef int last = R.count - 1
    while last >= 0 and u[last] == 0:
        last -= 1
    if last >= 0:
        gather(u, 0, last, backward)
        fill_subdiagonal(R, 0, last, backward)
        axpy(R.length, u[0], v, R.vector[0])
        clear_subdiagonal(R, 0, min(last, R.length), forward)
    return last


cdef void back_substitute(Panel R, double* x, int order) noexcept nogil:
    cdef int i, j, first, end = order
    cdef double rest
    cdef double known[BLOCK]
    while end > 0:
        first = (end - 1) & -BLOCK
        dots(end, order, end - first, R.vector + first, x, known)
        for i in reversed(range(first, end)):
            rest = x[i] - known[i - first]
            for j in reversed(range(i + 1, end)):
                rest -= R.vector[i][j] * x[j]
            x[i] = rest / R.vector[i][i]
        end = first


cdef void forward_substitute(Panel R, double* x, int order) noexcept nogil:
    cdef int i, j, end, first = 0
    cdef double rest
    while first < order and x[first] == 0:
        first += 1
    while first < order:
        end = min((first & -BLOCK) + BLOCK, order)
        for j in range(first, end):
            rest = x[j]
            for i in range(first, j):
                rest -= R.vector[i][j] * x[i]
            x[j] = rest / R.vector[j][j]
        subtract_combination(end, order, end - first, R.vector + first, x + first, x)
        first = end
