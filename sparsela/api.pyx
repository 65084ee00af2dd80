"""The functions of api.pxd. Each handle is an empty class there, and has its contents in a private subclass here."""

cimport cython
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.string cimport memcpy

from sparsela.arguments cimport require_index
from sparsela.cg.iteration cimport NEGATIVE_CURVATURE, ConjugateGradients
from sparsela.cg.operators cimport Operator
from sparsela.csc cimport Csc, as_csc
from sparsela.handles.basis cimport Basis
from sparsela.handles.entries cimport load
from sparsela.ldl.analysis cimport AUTOMATIC, analyse
from sparsela.ldl.kernel cimport Ldl
from sparsela.ldl.modify cimport Entries
from sparsela.ldl.storage cimport is_sound, refuse
from sparsela.qr.base cimport Qr, checked_norm
from sparsela.qr.dense cimport DenseQr
from sparsela.qr.sparse cimport SparseQr
from sparsela.vector cimport SparseVector
from sparsela.watch cimport Watch

from scipy.sparse import issparse

from sparsela.errors import NotPositiveDefiniteError, SingularMatrixError
from sparsela.ldl.arguments import as_symmetric


cdef extern from "Python.h":
    bint Py_IS_TYPE(PyObject* instance, void* kind) nogil

cdef double LDL_WEAR_LIMIT = 1e10  # the roundings that modifications may heap on a pivot


cdef class LUHandle:
    """From `lu_factorize`."""


cdef class LDLHandle:
    """From `cholesky_factorize` or `ldl_factorize`."""


cdef class QRHandle:
    """From `qr_factorize`."""


cdef class CGHandle:
    """From `cg_create`."""


cdef inline int require(object given, void* kind, const char* complaint) except -1 nogil:
    if not Py_IS_TYPE(<PyObject*>given, kind):
        with gil:
            raise TypeError(complaint.decode())
    return 0


cdef inline int require_handle(object handle, void* kind) except -1 nogil:
    return require(handle, kind, b"the handle is None, or was not made by sparsela.api")


# LU


@cython.final
@cython.internal
cdef class Square(LUHandle):
    cdef Basis basis

    def __cinit__(self, A):
        self.basis = Basis(as_csc(A, "A"))


cdef LUHandle lu_factorize(object A):
    return Square(A)


cdef int lu_solve(LUHandle lu, double* x, bint transpose) except -1 nogil:
    require_handle(lu, <void*>Square)
    return (<Square>lu).basis.solve_dense(x, transpose)


cdef int lu_solve_sparse(LUHandle lu, int count, int* index, double* value, bint transpose) except -1 nogil:
    require_handle(lu, <void*>Square)
    return (<Square>lu).basis.solve_sparse(count, index, value, transpose)


cdef int lu_replace_column(LUHandle lu, int j, int count, const int* index, const double* value) except -1 nogil:
    require_handle(lu, <void*>Square)
    return (<Square>lu).basis.replace(j, Entries(count, index, value))


# Cholesky and LDL'


@cython.final
@cython.internal
cdef class Symmetric(LDLHandle):
    cdef Ldl kernel
    cdef bint is_definite
    cdef SparseVector work

    def __cinit__(self, A, bint is_definite):
        matrix = as_symmetric(A, is_dense=False)
        cdef Csc upper = matrix.pattern
        cdef const double[::1] diagonal = matrix.diagonal()
        cdef Watch watch = Watch()
        cdef Ldl kernel = Ldl(analyse(upper, NULL, AUTOMATIC, watch))
        cdef int k
        self.kernel, self.is_definite, self.work = kernel, is_definite, SparseVector(kernel.size)
        kernel.wear_limit = LDL_WEAR_LIMIT
        if is_definite:
            kernel.expect_positive()
        with nogil:
            self.conclude(kernel.factorize(upper.value, watch), b"A")
            for k in range(kernel.size):
                if not is_sound(kernel, k, kernel.pivot[k], 4 * DBL_EPSILON * fabs(diagonal[kernel.analysis.order[k]])):
                    self.conclude(refuse(kernel, k, kernel.pivot[k]), b"A")

    cdef int conclude(self, bint is_accepted, const char* subject) except -1 nogil:
        if is_accepted:
            return 0
        with gil:
            cause = f"to working precision: the pivot of row {self.kernel.failed_row} is {self.kernel.failed_pivot:.3g}"
            if self.is_definite:
                raise NotPositiveDefiniteError(f"{subject.decode()} is not positive definite {cause}")
            raise SingularMatrixError(f"{subject.decode()} is not quasi-definite {cause}")


cdef LDLHandle cholesky_factorize(object A):
    return Symmetric(A, True)


cdef LDLHandle ldl_factorize(object A):
    return Symmetric(A, False)


cdef int ldl_solve(LDLHandle ldl, double* x) except -1 nogil:
    require_handle(ldl, <void*>Symmetric)
    checked_norm((<Symmetric>ldl).kernel.size, x, b"x")
    (<Symmetric>ldl).kernel.solve(x)
    return 0


cdef int ldl_update(LDLHandle ldl, double weight, int count, const int* index, const double* value) except -1 nogil:
    cdef Entries w = Entries(count, index, value)
    require_handle(ldl, <void*>Symmetric)
    checked_norm(1, &weight, b"weight")
    load((<Symmetric>ldl).work, (<Symmetric>ldl).kernel.size, w)
    return (<Symmetric>ldl).conclude((<Symmetric>ldl).kernel.update(weight, w), b"the changed matrix")


cdef int ldl_replace_row(LDLHandle ldl, int k, int count, const int* index, const double* value) except -1 nogil:
    cdef Entries row = Entries(count, index, value)
    require_handle(ldl, <void*>Symmetric)
    require_index(k, (<Symmetric>ldl).kernel.size, b"row")
    load((<Symmetric>ldl).work, (<Symmetric>ldl).kernel.size, row)
    return (<Symmetric>ldl).conclude((<Symmetric>ldl).kernel.replace_row(k, row), b"the changed matrix")


# QR


@cython.final
@cython.internal
cdef class LeastSquares(QRHandle):
    cdef Qr kernel
    cdef SparseVector work  # if sparse

    def __cinit__(self, A):
        self.kernel = SparseQr(A) if issparse(A) else DenseQr(A, False)
        self.work = SparseVector(self.kernel.columns) if issparse(A) else None


cdef int require_dense(QRHandle qr) except -1 nogil:
    require_handle(qr, <void*>LeastSquares)
    return require((<LeastSquares>qr).kernel, <void*>DenseQr, b"a sparse QR keeps only R and changes only by rows")


cdef QRHandle qr_factorize(object A):
    return LeastSquares(A)


cdef int qr_solve(QRHandle qr, const double* b, double* x, bint transpose) except -1 nogil:
    require_handle(qr, <void*>LeastSquares)
    return (<LeastSquares>qr).kernel.solve(b, x, transpose)


cdef int qr_insert_row(QRHandle qr, int k, const double* row) except -1 nogil:
    require_handle(qr, <void*>LeastSquares)
    return (<LeastSquares>qr).kernel.insert_row(k, row)


cdef int qr_delete_row(QRHandle qr, int k) except -1 nogil:
    require_handle(qr, <void*>LeastSquares)
    return (<LeastSquares>qr).kernel.delete_row(k)


cdef int qr_insert_sparse_row(QRHandle qr, int k, int count, const int* index, const double* value) except -1 nogil:
    require_handle(qr, <void*>LeastSquares)
    require((<LeastSquares>qr).kernel, <void*>SparseQr, b"a dense QR takes its rows by qr_insert_row")
    load((<LeastSquares>qr).work, (<LeastSquares>qr).kernel.columns, Entries(count, index, value))
    return (<SparseQr>(<LeastSquares>qr).kernel).insert_entries(k, Entries(count, index, value))


cdef int qr_insert_column(QRHandle qr, int k, const double* column) except -1 nogil:
    require_dense(qr)
    return (<DenseQr>(<LeastSquares>qr).kernel).insert_column(k, column)


cdef int qr_delete_column(QRHandle qr, int k) except -1 nogil:
    require_dense(qr)
    return (<DenseQr>(<LeastSquares>qr).kernel).delete_column(k)


cdef int qr_update(QRHandle qr, const double* u, const double* v) except -1 nogil:
    require_dense(qr)
    return (<DenseQr>(<LeastSquares>qr).kernel).update(u, v)


# Conjugate gradients


@cython.final
@cython.internal
cdef class Callback(Operator):
    cdef Product product
    cdef void* context

    cdef int apply(self, const double* x, double* y) except -1 nogil:
        return self.product(self.context, x, y)


cdef Callback callback(int n, Product product, void* context):
    cdef Callback made = Callback()
    made.size, made.product, made.context = n, product, context
    return made


@cython.final
@cython.internal
cdef class Iteration(CGHandle):
    cdef ConjugateGradients kernel
    cdef Callback A
    cdef Callback preconditioner
    cdef Watch watch
    cdef bint has_direction

    cdef int solve(self, const double* b, double* x, double rtol, int max_iterations, double radius) except -1 nogil:
        if not (rtol >= 0 and max_iterations >= 0 and radius > 0):
            with gil:
                raise ValueError(
                    f"rtol and max_iterations must not be negative, and radius must be positive, "
                    f"but they are {rtol}, {max_iterations} and {radius}"
                )
        checked_norm(self.A.size, b, b"b")
        self.kernel.rtol, self.kernel.max_iterations, self.kernel.radius = rtol, max_iterations, radius
        self.has_direction = False
        cdef int reason = self.kernel.solve(self.A, self.preconditioner, b, x, self.watch)
        self.has_direction = reason == NEGATIVE_CURVATURE
        return reason


cdef CGHandle cg_create(int n, Product A, Product preconditioner, void* context):
    if n < 0 or A == NULL:
        raise ValueError(f"n must not be negative, but is {n}" if n < 0 else "A is NULL")
    cdef Iteration cg = Iteration()
    cg.kernel, cg.watch, cg.A = ConjugateGradients(n), Watch(), callback(n, A, context)
    cg.preconditioner = None if preconditioner == NULL else callback(n, preconditioner, context)
    return cg


cdef int cg_solve(
    CGHandle cg, const double* b, double* x, double rtol, int max_iterations, double radius,
) except -1 nogil:
    require_handle(cg, <void*>Iteration)
    return (<Iteration>cg).solve(b, x, rtol, max_iterations, radius)


cdef int cg_iterations(CGHandle cg) except -1 nogil:
    require_handle(cg, <void*>Iteration)
    return <int>(<Iteration>cg).kernel.iterations


cdef int cg_direction(CGHandle cg, double* direction) except -1 nogil:
    require_handle(cg, <void*>Iteration)
    if not (<Iteration>cg).has_direction:
        with gil:
            raise ValueError("the last solve did not end on negative curvature")
    memcpy(direction, (<Iteration>cg).kernel.direction, (<Iteration>cg).A.size * sizeof(double))
    return 0
