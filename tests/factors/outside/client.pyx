# cython: boundscheck=False
"""Every function of sparsela.api, called without the GIL on behalf of checks.py."""

from sparsela.api cimport (
    CG_CONVERGED, CG_INDEFINITE_PRECONDITIONER, CG_ITERATION_LIMIT, CG_NEGATIVE_CURVATURE, CG_OVERFLOW,
    CG_TRUST_RADIUS, CGHandle, LDLHandle, LUHandle, Product, QRHandle, cg_create, cg_direction, cg_iterations, cg_solve,
    cholesky_factorize, ldl_factorize, ldl_replace_row, ldl_solve, ldl_update, lu_factorize, lu_replace_column,
    lu_solve, lu_solve_sparse, qr_delete_column, qr_delete_row, qr_factorize, qr_insert_column, qr_insert_row,
    qr_insert_sparse_row, qr_solve, qr_update,
)

REASONS = {
    CG_CONVERGED: "converged",
    CG_NEGATIVE_CURVATURE: "negative_curvature",
    CG_TRUST_RADIUS: "trust_radius",
    CG_ITERATION_LIMIT: "iteration_limit",
    CG_INDEFINITE_PRECONDITIONER: "indefinite_preconditioner",
    CG_OVERFLOW: "overflow",
}


cdef class LU:
    cdef LUHandle handle

    def __init__(self, A):
        self.handle = lu_factorize(A)

    def solve(self, double[::1] x, bint transpose=False):
        with nogil:
            lu_solve(self.handle, &x[0], transpose)
        return x.base

    def solve_sparse(self, int count, int[::1] index, double[::1] value, bint transpose):
        with nogil:
            count = lu_solve_sparse(self.handle, count, &index[0], &value[0], transpose)
        return count

    def replace_column(self, int j, int[::1] index, double[::1] value):
        with nogil:
            lu_replace_column(self.handle, j, index.shape[0], &index[0], &value[0])


cdef class LDL:
    cdef LDLHandle handle

    def __init__(self, A, is_definite):
        self.handle = cholesky_factorize(A) if is_definite else ldl_factorize(A)

    def solve(self, double[::1] x):
        with nogil:
            ldl_solve(self.handle, &x[0])
        return x.base

    def update(self, double weight, int[::1] index, double[::1] value):
        with nogil:
            ldl_update(self.handle, weight, index.shape[0], &index[0], &value[0])

    def replace_row(self, int k, int[::1] index, double[::1] value):
        with nogil:
            ldl_replace_row(self.handle, k, index.shape[0], &index[0], &value[0])


cdef class QR:
    cdef QRHandle handle

    def __init__(self, A):
        self.handle = qr_factorize(A)

    def solve(self, double[::1] b, double[::1] x, bint transpose=False):
        with nogil:
            qr_solve(self.handle, &b[0], &x[0], transpose)
        return x.base

    def replace_row(self, int k, double[::1] row):
        with nogil:
            qr_insert_row(self.handle, k, &row[0])
            qr_delete_row(self.handle, k + 1)

    def insert_sparse_row(self, int k, int[::1] index, double[::1] value):
        with nogil:
            qr_insert_sparse_row(self.handle, k, index.shape[0], &index[0], &value[0])

    def replace_column(self, int k, double[::1] column):
        with nogil:
            qr_insert_column(self.handle, k, &column[0])
            qr_delete_column(self.handle, k + 1)

    def update(self, double[::1] u, double[::1] v):
        with nogil:
            qr_update(self.handle, &u[0], &v[0])


cdef struct Diagonals:
    int size
    double* matrix
    double* preconditioner


cdef int multiply(void* context, const double* x, double* y) except -1 nogil:
    cdef Diagonals* diagonals = <Diagonals*>context
    for i in range(diagonals.size):
        y[i] = diagonals.matrix[i] * x[i]
    return 0


cdef int precondition(void* context, const double* x, double* y) except -1 nogil:
    cdef Diagonals* diagonals = <Diagonals*>context
    for i in range(diagonals.size):
        y[i] = x[i] / diagonals.preconditioner[i]
    return 0


def minimize(double[::1] A, double[::1] M, double[::1] x, int max_iterations, double radius, double[::1] direction):
    """For diagonal A and M. x holds b at first."""
    cdef Diagonals diagonals = Diagonals(A.shape[0], &A[0], NULL)
    cdef Product preconditioner = NULL
    if M is not None:
        diagonals.preconditioner, preconditioner = &M[0], precondition
    cdef CGHandle cg = cg_create(len(A), multiply, preconditioner, &diagonals)
    with nogil:
        reason = cg_solve(cg, &x[0], &x[0], 1e-8, max_iterations, radius)
        if reason == CG_NEGATIVE_CURVATURE:
            cg_direction(cg, &direction[0])
    return REASONS[reason], cg_iterations(cg)
