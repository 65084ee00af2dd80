cimport cython

from sparsela.ldl.storage cimport Storage
from sparsela.watch cimport Watch

# The factor as compiled code uses it:
#
#     factor = Ldl(analyse(upper, NULL, AUTOMATIC, watch))      # from sparsela.ldl.analysis; the only allocations
#     factor.expect_signs(signs)                                # optional, as are the next two
#     factor.smallest_pivot, factor.replacement = 1e-13, 1e-7
#     if factor.factorize(upper.value, watch):
#         factor.solve(x)
#
# `factor.analysis` predicts `flops` and `nonzeros`. Storage has the rule for pivots, the inertia (`negatives`) and
# the cause of a failure. Indices are the caller's. Nothing here checks its arguments.


@cython.final
cdef class Ldl(Storage):
    cdef readonly bint is_factorized  # if not, only `factorize` and `expect_signs` may be called

    cdef void expect_signs(self, const signed char* signs) noexcept nogil  # +1, -1, or 0 for either, as at first
    cdef void expect_positive(self) noexcept nogil

    # `values` go with the entries of the analysed Csc; after `analyse_dense` they are a whole column-major matrix,
    # of which the lower triangle counts. False if a pivot failed. `watch` may be None.
    cdef bint factorize(self, const double* values, Watch watch) except -1 nogil
    cdef void solve(self, double* x) noexcept nogil  # in place
