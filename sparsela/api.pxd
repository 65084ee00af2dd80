# sparsela for other Cython projects. This file is the whole of the promise; docs/cython.md is its manual.
#
# A handle is a Python object that owns its memory. It is made with the GIL, from any matrix that the Python classes
# take. Every other function is called without the GIL, on one thread at a time for each handle. It checks its
# arguments, and either succeeds or raises and leaves the factor as it was.
#
# A sparse vector is `count` entries of `index` and `value`, in any order and without repeats.

cdef class LUHandle:
    pass

cdef class LDLHandle:
    pass

cdef class QRHandle:
    pass

cdef class CGHandle:
    pass


# A square, nonsingular matrix. Both solves are in place. For the sparse one `index` and `value` need room for a
# whole vector, and the new count is returned.
cdef LUHandle lu_factorize(object A)
cdef int lu_solve(LUHandle lu, double* x, bint transpose) except -1 nogil
cdef int lu_solve_sparse(LUHandle lu, int count, int* index, double* value, bint transpose) except -1 nogil
cdef int lu_replace_column(LUHandle lu, int j, int count, const int* index, const double* value) except -1 nogil


# A symmetric matrix that is and stays positive definite, or one that is quasi-definite. The solve is in place.
cdef LDLHandle cholesky_factorize(object A)
cdef LDLHandle ldl_factorize(object A)
cdef int ldl_solve(LDLHandle ldl, double* x) except -1 nogil
# Adds weight w w', for a weight of either sign.
cdef int ldl_update(LDLHandle ldl, double weight, int count, const int* index, const double* value) except -1 nogil
# Replaces row and column k, diagonal included.
cdef int ldl_replace_row(LDLHandle ldl, int k, int count, const int* index, const double* value) except -1 nogil


# Least squares, as by sparsela.QR. In the solve, b and x do not overlap.
cdef QRHandle qr_factorize(object A)
cdef int qr_solve(QRHandle qr, const double* b, double* x, bint transpose) except -1 nogil
cdef int qr_insert_row(QRHandle qr, int k, const double* row) except -1 nogil
cdef int qr_delete_row(QRHandle qr, int k) except -1 nogil
# For a sparse matrix only.
cdef int qr_insert_sparse_row(QRHandle qr, int k, int count, const int* index, const double* value) except -1 nogil
# For a dense matrix only. The last adds uv'.
cdef int qr_insert_column(QRHandle qr, int k, const double* column) except -1 nogil
cdef int qr_delete_column(QRHandle qr, int k) except -1 nogil
cdef int qr_update(QRHandle qr, const double* u, const double* v) except -1 nogil


# Sets y to the product with x, and returns 0. Its exceptions pass through the solve.
ctypedef int (*Product)(void* context, const double* x, double* y) except -1 nogil

cdef enum:
    CG_CONVERGED = 0
    CG_NEGATIVE_CURVATURE = 1
    CG_TRUST_RADIUS = 2
    CG_ITERATION_LIMIT = 3
    CG_INDEFINITE_PRECONDITIONER = 4
    CG_OVERFLOW = 5

# Truncated conjugate gradients of order n, as by sparsela.truncated_cg. The preconditioner may be NULL.
cdef CGHandle cg_create(int n, Product A, Product preconditioner, void* context)
# Returns one of the reasons above. The radius may be infinite.
cdef int cg_solve(
    CGHandle cg, const double* b, double* x, double rtol, int max_iterations, double radius,
) except -1 nogil
cdef int cg_iterations(CGHandle cg) except -1 nogil  # of the last solve
cdef int cg_direction(CGHandle cg, double* direction) except -1 nogil  # after CG_NEGATIVE_CURVATURE, of norm 1
