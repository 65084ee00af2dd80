# What the dense factors do to an upper trapezoidal R, whose rows are the vectors of a Panel. R may have more rows
# than columns. The rotation of rows k and k + 1 is recorded in g[k], for whoever keeps an orthogonal factor in step.

from sparsela.dense.panel cimport Panel
from sparsela.dense.simd cimport Rotation

# Finds the backward chain of rotations that gathers u[first:last + 1] into u[first], which alone is written.
cdef void gather(double* u, int first, int last, Rotation* g) noexcept nogil
# Applies such a chain to R, whose columns first:last each gain an entry under the diagonal.
cdef void fill_subdiagonal(Panel R, int first, int last, const Rotation* g) noexcept nogil
# Removes those entries by a forward chain.
cdef void clear_subdiagonal(Panel R, int first, int last, Rotation* g) noexcept nogil

# Each of these restores the trapezoid, and returns the `last` of its chains.
# One forward chain from k.
cdef int remove_column(Panel R, int k, Rotation* g) noexcept nogil
# One backward chain to k. The column has an entry for each row and is destroyed. Its room must be reserved.
cdef int place_column(Panel R, int k, double* column, Rotation* g) noexcept nogil
# R + uv', by a backward chain to 0 and then a forward one from 0, which ends at min(last, R.length). u is destroyed.
cdef int add_outer_product(Panel R, double* u, const double* v, Rotation* backward, Rotation* forward) noexcept nogil

# Rx = b and R'x = b, in place, with the leading block of that order.
cdef void back_substitute(Panel R, double* x, int order) noexcept nogil
cdef void forward_substitute(Panel R, double* x, int order) noexcept nogil
