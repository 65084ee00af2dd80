"""A problem's own copies of A and H."""

from libc.limits cimport INT_MAX
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc, new_csc, nonzeros

# The asymmetry that rounding can explain, relative to the entries concerned, and to the largest of all.
cdef double DOUBLE_ASYMMETRY = 1e-9
cdef double SINGLE_ASYMMETRY = 1e-5
cdef double CANCELLATION = 1e-14


cdef Csc owned_nonzeros(Csc A):
    cdef Csc C = new_csc(A.rows, A.columns, nonzeros(A))
    cdef int j
    cdef int64_t p, kept = 0
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            C.index[kept], C.value[kept] = A.index[p], A.value[p]
            kept += A.value[p] != 0
        C.start[j + 1] = kept
    return C


cdef Csc symmetrized(Csc H, int n, bint is_single):
    """(H + H')/2, padded to n by n. Refuses an H that is further from that than rounding explains."""
    cdef Csc T = H.transpose(), S = new_csc(n, n, 2 * nonzeros(H))
    cdef int i, j, here, there
    cdef int64_t p, q, kept = 0
    cdef double a, b, floor = 0
    cdef double* root = T.memory.doubles(H.columns)  # of the diagonal, in absolute value
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            floor = max(floor, CANCELLATION * fabs(H.value[p]))
            if H.index[p] == j:
                root[j] = sqrt(fabs(H.value[p]))
    cdef double allowed = SINGLE_ASYMMETRY if is_single else DOUBLE_ASYMMETRY

    for j in range(H.columns):
        p, q = H.start[j], T.start[j]
        while p < H.start[j + 1] or q < T.start[j + 1]:
            here = H.index[p] if p < H.start[j + 1] else INT_MAX
            there = T.index[q] if q < T.start[j + 1] else INT_MAX
            i = min(here, there)
            a, b = H.value[p] if here == i else 0, T.value[q] if there == i else 0
            p, q = p + (here == i), q + (there == i)
            if a != b and fabs(a - b) > max(floor, allowed * max(fabs(a), root[i] * root[j])):
                raise ValueError(f"H is not symmetric: H[{i}, {j}] is {a} and H[{j}, {i}] is {b}{hint(H)}")
            S.index[kept], S.value[kept] = i, a if a == b else a / 2 + b / 2
            kept += S.value[kept] != 0
        S.start[j + 1] = kept
    for j in range(H.columns, n):
        S.start[j + 1] = kept
    S.memory.resize(&S.index, kept, sizeof(int))
    S.memory.resize(&S.value, kept, sizeof(double))
    return S


cdef str hint(Csc H):
    cdef int j
    cdef int64_t p
    cdef bint has_upper = False, has_lower = False
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            has_upper |= H.index[p] < j and H.value[p] != 0
            has_lower |= H.index[p] > j and H.value[p] != 0
    if has_upper and has_lower:
        return ""
    return f"; its {'lower' if has_upper else 'upper'} triangle is empty, and H must hold both triangles"
