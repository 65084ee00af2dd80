"""Short vector kernels, in the widest instructions that the processor turns out to have."""

from libc.math cimport INFINITY, sqrt
from libc.stddef cimport ptrdiff_t

from sparsela.dense.processor cimport level_in_use


cdef extern from "dispatch.h" nogil:
    ctypedef struct KernelRotation "Rotation":  # laid out as our own
        pass

    ctypedef struct Kernels:
        double dot(ptrdiff_t, const double*, const double*) noexcept nogil
        void axpy(ptrdiff_t, double, const double*, double*) noexcept nogil
        void axpby(ptrdiff_t, double, const double*, double, double*) noexcept nogil
        void dots(ptrdiff_t, ptrdiff_t, int, double**, const double*, double*) noexcept nogil
        void subtract_combination(ptrdiff_t, ptrdiff_t, int, double**, const double*, double*) noexcept nogil
        void rotate(ptrdiff_t, double*, double*, double, double) noexcept nogil
        void rotate_chain(ptrdiff_t, int, double**, const KernelRotation*, int) noexcept nogil

    const Kernels** kernels  # by level

cdef const int* level = level_in_use()


cdef double dot(int n, const double* x, const double* y) noexcept nogil:
    return kernels[level[0]].dot(n, x, y)


cdef double norm(int n, const double* x) noexcept nogil:
    cdef int i
    cdef double squares = kernels[level[0]].dot(n, x, x)
    if not (squares < 1e-280 or squares == INFINITY):
        return sqrt(squares)
    cdef double most = largest(n, x)
    if most == 0 or most == INFINITY:
        return most
    squares = 0
    for i in range(n):
        squares += (x[i] / most) * (x[i] / most)
    return most * sqrt(squares)


cdef void axpy(int n, double alpha, const double* x, double* y) noexcept nogil:
    kernels[level[0]].axpy(n, alpha, x, y)


cdef void axpby(int n, double alpha, const double* x, double beta, double* y) noexcept nogil:
    kernels[level[0]].axpby(n, alpha, x, beta, y)


cdef void dots(int first, int end, int count, double** v, const double* x, double* result) noexcept nogil:
    kernels[level[0]].dots(first, end, count, v, x, result)


cdef void subtract_combination(
    int first, int end, int count, double** v, const double* weight, double* y,
) noexcept nogil:
    kernels[level[0]].subtract_combination(first, end, count, v, weight, y)


cdef void rotate(int n, double* x, double* y, Rotation g) noexcept nogil:
    kernels[level[0]].rotate(n, x, y, g.c, g.s)


cdef void rotate_forward(int n, double** v, const Rotation* g, int first, int last) noexcept nogil:
    if first < last:
        kernels[level[0]].rotate_chain(n, last - first, v + first, <KernelRotation*>g + first, 1)


cdef void rotate_backward(int n, double** v, const Rotation* g, int first, int last) noexcept nogil:
    if first < last:
        kernels[level[0]].rotate_chain(n, last - first, v + last, <KernelRotation*>g + last - 1, -1)
