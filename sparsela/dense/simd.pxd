# Vector kernels that cost a few cycles to enter, where a BLAS call costs dozens. Any length may be 0.

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t


cdef struct Rotation:
    # Takes a pair (x, y) to (c x + s y, c y - s x).
    double c
    double s


cdef double dot(int n, const double* x, const double* y) noexcept nogil
cdef double norm(int n, const double* x) noexcept nogil  # Euclidean, free of overflow and underflow
cdef void axpy(int n, double alpha, const double* x, double* y) noexcept nogil  # y += alpha x
cdef void axpby(int n, double alpha, const double* x, double beta, double* y) noexcept nogil  # y = alpha x + beta y

# Both work on entries first:end of the `count` vectors v[k] and of x or y.
# result[k] = v[k]'x
cdef void dots(int first, int end, int count, double** v, const double* x, double* result) noexcept nogil
# y -= the sum of weight[k] v[k]
cdef void subtract_combination(
    int first, int end, int count, double** v, const double* weight, double* y,
) noexcept nogil

cdef void rotate(int n, double* x, double* y, Rotation g) noexcept nogil
# Both apply g[k] to the pair (v[k], v[k + 1]) for each k in first:last, the one with k rising and the other falling.
cdef void rotate_forward(int n, double** v, const Rotation* g, int first, int last) noexcept nogil
cdef void rotate_backward(int n, double** v, const Rotation* g, int first, int last) noexcept nogil


cdef inline void scale_vector(int n, double alpha, const double* x, double* y) noexcept nogil:
    """y = alpha x, where y may be x."""
    cdef int i
    for i in range(n):
        y[i] = alpha * x[i]


cdef inline double largest(int n, const double* x) noexcept nogil:
    """In absolute value, where NaN counts as infinite."""
    cdef int i
    cdef double most = 0
    cdef bint has_nan = False
    for i in range(n):
        most, has_nan = max(most, fabs(x[i])), has_nan | (x[i] != x[i])
    return INFINITY if has_nan else most


cdef inline void fill_without_pattern(Py_ssize_t n, double* x) noexcept nogil:
    """A probe for estimates: entries between -1 and 1 from a linear congruential generator, the same every time."""
    cdef Py_ssize_t i
    cdef uint64_t state = 88172645463325252ULL
    for i in range(n):
        state = state * 6364136223846793005ULL + 1
        x[i] = (state >> 32) / 2147483648.0 - 1


cdef inline double givens(double a, double b, Rotation* g) noexcept nogil:
    """Find the rotation that takes (a, b) to (r, 0), and return r. If b is 0, that is the identity."""
    cdef double r = a * a + b * b, scale = 1
    if b == 0:
        g.c, g.s = 1, 0
        return a
    if not 1e-280 < r < 1e280:
        scale = max(fabs(a), fabs(b))
        a, b = a / scale, b / scale
        r = a * a + b * b
    r = sqrt(r)
    g.c, g.s = a / r, b / r
    return r * scale


cdef inline double hypotenuse(double a, double b) noexcept nogil:
    """Several times faster than C's `hypot`, and as safe."""
    cdef Rotation unused
    return fabs(givens(a, b, &unused))
