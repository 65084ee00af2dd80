"""A problem's own copies of A and H."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from sparsela.arrays cimport doubles_of, real_array
from sparsela.csc cimport Csc, as_csc, new_csc, nonzeros
from sparsela.symmetry cimport is_exactly_symmetric

from sparsela.arrays import unlabelled
from sparsela.symmetry import DOUBLE_ASYMMETRY, SINGLE_ASYMMETRY, require_symmetric

cnp.import_array()


cdef Csc owned_matrix(object given, str name):
    cdef Csc A = as_csc(given, name)
    return A if cnp.PyArray_CheckExact(given) else owned_nonzeros(A, A.rows, A.columns)


cdef Csc owned_hessian(object given):
    cdef cnp.ndarray array
    if cnp.PyArray_CheckExact(given):
        array = real_array(given, "H")
        if array.ndim == 2 and array.shape[0] == array.shape[1] and is_exactly_symmetric(doubles_of(array), len(array)):
            # Its rows, if they are contiguous, can be read as its columns.
            return as_csc(array if cnp.PyArray_IS_F_CONTIGUOUS(array) else cnp.PyArray_Transpose(array, NULL), "H")
    elif callable(given):
        raise TypeError("H is a function: wrap it in a scipy.sparse.linalg.LinearOperator, which has a shape")
    else:
        given = unlabelled(given)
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
