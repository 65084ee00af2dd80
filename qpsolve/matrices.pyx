"""A problem's own copies of A and H."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, real_array
from sparsela.csc cimport Csc, as_csc, new_csc, nonzeros

from sparsela.symmetry import DOUBLE_ASYMMETRY, SINGLE_ASYMMETRY, require_symmetric

cnp.import_array()


cdef Csc owned_matrix(object given, str name):
    cdef Csc A = as_csc(given, name)
    return A if cnp.PyArray_CheckExact(given) else owned_nonzeros(A, A.rows, A.columns)


cdef Csc owned_hessian(object given):
    cdef cnp.ndarray array
    if cnp.PyArray_CheckExact(given):
        array = real_array(given, "H")
        if is_exactly_symmetric(array):  # so that its rows, if they are contiguous, can be read as its columns
            return as_csc(array if cnp.PyArray_IS_F_CONTIGUOUS(array) else cnp.PyArray_Transpose(array, NULL), "H")
    cdef Csc H = as_csc(given, "H")
    if H.rows != H.columns:
        raise ValueError(f"H must be square, but has shape {(H.rows, H.columns)}")
    is_single = getattr(getattr(given, "dtype", None), "char", "d") in "ef"
    if not require_symmetric(H, SINGLE_ASYMMETRY if is_single else DOUBLE_ASYMMETRY, "H"):
        half = H.to_scipy() / 2
        H = as_csc(half + half.T, "H")
    return owned_nonzeros(H, H.rows, H.columns)


cdef Csc padded(Csc H, int n):
    return H if H.columns == n else owned_nonzeros(H, n, n)


cdef bint is_exactly_symmetric(cnp.ndarray array) noexcept:
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        return False
    cdef const double* H = doubles_of(array)
    cdef int64_t i, j, n = array.shape[0]
    cdef uint64_t differences = 0, a, b
    for i in range(n):
        for j in range(i):
            memcpy(&a, H + i * n + j, sizeof(double))
            memcpy(&b, H + j * n + i, sizeof(double))
            differences |= a ^ b
    return differences == 0


cdef Csc owned_nonzeros(Csc A, int rows, int columns):
    cdef Csc C = new_csc(rows, columns, nonzeros(A))
    cdef int j
    cdef int64_t p, kept = 0
    for j in range(columns):
        if j < A.columns:
            for p in range(A.start[j], A.start[j + 1]):
                C.index[kept], C.value[kept] = A.index[p], A.value[p]
                kept += A.value[p] != 0
        C.start[j + 1] = kept
    return C
