"""The kernel as a back end of the public factors. `backend.py` describes the methods, and `public.py` checks their
arguments."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsela.arrays cimport doubles_of, view
from sparsela.csc cimport Csc
from sparsela.ldl.analysis cimport AUTOMATIC, SIMPLICIAL, SUPERNODAL, Analysis, analyse, analyse_dense
from sparsela.ldl.kernel cimport Ldl, entries_of
from sparsela.ldl.solves cimport solve_many
from sparsela.ldl.storage cimport Column
from sparsela.watch cimport Watch

import numpy as np
from scipy.sparse import csc_array

cnp.import_array()

METHODS = {"auto": AUTOMATIC, "simplicial": SIMPLICIAL, "supernodal": SUPERNODAL}

cdef enum:
    FREE_GROWTH = 1000  # entries that L may gain before its growth is held against it
    DENSE_ROWS_PER_RANK = 16  # a dense change of a higher rank than this allows is slower than a factorization


@cython.final
cdef class NativePlan:
    cdef readonly object pattern
    cdef readonly Analysis analysis

    def __cinit__(self, pattern, const int[::1] order, str method):
        cdef const int* given = NULL
        if order is not None and len(order) > 0:
            given = &order[0]
        self.pattern = pattern
        if isinstance(pattern, Csc):
            self.analysis = analyse(pattern, given, METHODS[method], Watch())
        else:
            self.analysis = analyse_dense(pattern)

    def __reduce__(self):
        return NativePlan, (self.pattern, self.order, self.method)

    def __deepcopy__(self, memo):
        return self

    @property
    def order(self):
        return view(self.analysis.order, self.analysis.size, cnp.NPY_INT, self.analysis)

    @property
    def method(self):
        return "dense" if self.analysis.is_dense else "supernodal" if self.analysis.is_supernodal else "simplicial"

    def factorize(self, cnp.ndarray values, bint is_definite, double wear_limit):
        cdef NativeFactor factor = NativeFactor(self, is_definite, wear_limit)
        cdef const double* entries = doubles_of(values)
        with nogil:
            factor.kernel.factorize(entries, factor.watch)
        return factor


@cython.final
cdef class NativeFactor:
    cdef readonly NativePlan plan
    cdef readonly int64_t changes
    cdef Ldl kernel
    cdef Watch watch
    cdef bint is_definite

    def __cinit__(self, NativePlan plan not None, bint is_definite, double wear_limit):
        self.plan, self.is_definite, self.watch = plan, is_definite, Watch()
        self.kernel = Ldl(plan.analysis)
        self.kernel.wear_limit = wear_limit
        if is_definite:
            self.kernel.expect_positive()

    @property
    def failure(self):
        return None if self.kernel.is_factorized else (self.kernel.failed_row, self.kernel.failed_pivot)

    @property
    def is_bloated(self):
        return self.kernel.grown > FREE_GROWTH + self.kernel.analysis.nonzeros + self.kernel.size

    def factorize_in_place(self, const double[::1] values, const signed char[::1] signs):
        """As compiled callers do. For tests."""
        self.kernel.expect_signs(&signs[0])
        return self.kernel.factorize(&values[0], None)

    @property
    def negatives(self):
        return self.kernel.negatives

    def pivots(self):
        return view(self.kernel.pivot, self.kernel.size, cnp.NPY_DOUBLE, self).copy()

    def solve(self, double[::1, :] X):
        if X.shape[0] > 0 and X.shape[1] > 0:
            with nogil:
                solve_many(self.kernel, &X[0, 0], X.shape[1], self.watch)
        return X.base

    def update(self, double weight, Csc W):
        cdef bint is_accepted
        if self.kernel.analysis.is_dense and W.columns > 8 + W.rows // DENSE_ROWS_PER_RANK:
            return None
        with nogil:
            is_accepted = self.kernel.update_columns(weight, W, self.watch)
        return self.verdict(is_accepted)

    def replace_row(self, int k, Csc row):
        cdef bint is_accepted
        with nogil:
            is_accepted = self.kernel.replace_row(k, entries_of(row, 0))
        return self.verdict(is_accepted)

    cdef object verdict(self, bint is_accepted):
        cdef double pivot = self.kernel.failed_pivot
        self.changes += is_accepted
        if not is_accepted and pivot < 0 and self.kernel.failed_wear < self.kernel.wear_limit * fabs(pivot):
            return self.kernel.failed_row, pivot
        return None

    def unit_lower(self):
        start, index, value = self.columns()
        L = csc_array((value, index, start), shape=(self.kernel.size, self.kernel.size))
        L.eliminate_zeros()
        return L

    cdef tuple columns(self):
        """L by columns, with its unit diagonal and its stored zeros."""
        cdef int j, n = self.kernel.size
        cdef Column column
        cdef int64_t[::1] start = np.zeros(n + 1, np.int64)
        for j in range(n):
            start[j + 1] = start[j] + 1 + self.kernel.column[j].length
        cdef int[::1] index = np.empty(start[n], np.intc)
        cdef double[::1] value = np.empty(start[n])
        with nogil:
            for j in range(n):
                column, index[start[j]], value[start[j]] = self.kernel.column[j], j, 1
                memcpy(&index[start[j]] + 1, column.index, column.length * sizeof(int))
                memcpy(&value[start[j]] + 1, column.value, column.length * sizeof(double))
        return start.base.astype(np.intc if start[n] < 2**31 else np.int64), index.base, value.base

    def snapshot(self):
        cdef Ldl kernel = self.kernel
        wear = view(kernel.wear, kernel.size, cnp.NPY_DOUBLE, self).copy() if kernel.is_modified else None
        return restore, (self.plan, self.is_definite, kernel.wear_limit, self.pivots(), wear, *self.columns())


def restore(NativePlan plan, is_definite, wear_limit, const double[::1] pivots, const double[::1] wear, *columns):
    """A factor from its snapshot, with the same numbers in the same places."""
    cdef NativeFactor factor = NativeFactor(plan, is_definite, wear_limit)
    cdef Ldl kernel = factor.kernel
    cdef const int64_t[::1] start = columns[0].astype(np.int64)
    cdef const int[::1] index = columns[1]
    cdef const double[::1] value = columns[2]
    cdef int j, length
    if wear is not None:
        kernel.begin()
        for j in range(kernel.size):
            kernel.wear[j] = wear[j]
    for j in range(kernel.size):
        length = <int>(start[j + 1] - start[j] - 1)
        kernel.pivot[j], kernel.reciprocal[j] = pivots[j], 1 / pivots[j]
        kernel.negatives += pivots[j] < 0
        if wear is not None:
            kernel.widen(j, &index[start[j]] + 1, length)
        if length != kernel.column[j].length:
            raise ValueError("the pickled factor comes from a version of sparsela with another layout")
        memcpy(kernel.column[j].value, &value[start[j]] + 1, length * sizeof(double))
    if wear is not None:
        kernel.commit()
    elif not plan.analysis.is_supernodal:
        copy_to_rows(kernel)
    kernel.is_factorized = True
    return factor


cdef void copy_to_rows(Ldl kernel):
    cdef int[::1] taken = np.zeros(kernel.size, np.intc)
    cdef int j
    cdef int64_t p
    for p in range(kernel.analysis.nonzeros):
        j = kernel.analysis.row_index[p]
        kernel.row_value[p] = kernel.column[j].value[taken[j]]
        taken[j] += 1
