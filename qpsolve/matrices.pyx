"""A problem's own copies of A and H."""

from libc.stdint cimport int64_t

from sparsela.csc cimport Csc, as_csc, new_csc, nonzeros

from sparsela.symmetry import DOUBLE_ASYMMETRY, SINGLE_ASYMMETRY, require_symmetric


cdef Csc owned_nonzeros(Csc A, int rows, int columns):
    """Padded to that shape."""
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


cdef Csc symmetrized(Csc H, int n, bint is_single):
    """(H + H')/2, padded to n by n. Refuses an H that is further from that than rounding explains."""
    if not require_symmetric(H, SINGLE_ASYMMETRY if is_single else DOUBLE_ASYMMETRY, "H"):
        half = H.to_scipy() / 2
        H = as_csc(half + half.T, "H")
    return owned_nonzeros(H, n, n)
