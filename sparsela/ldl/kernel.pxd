cimport cython

from sparsela.csc cimport Csc
from sparsela.ldl.journal cimport Journal
from sparsela.ldl.modify cimport Entries
from sparsela.watch cimport Watch

# The factor as compiled code uses it:
#
#     factor = Ldl(analyse(upper, NULL, AUTOMATIC, watch))      # from sparsela.ldl.analysis; the only allocations
#     factor.expect_signs(signs)                                # optional
#     if factor.factorize(upper.value, watch):
#         factor.solve(x)
#
# `factor.analysis` predicts `flops` and `nonzeros`. Storage has the rule for pivots, the inertia (`negatives`) and
# the cause of a failure, and Journal the limit on the error that modifications may leave.
# Indices are the caller's. Nothing here checks its arguments.


@cython.final
cdef class Ldl(Journal):
    cdef readonly bint is_factorized  # if not, only `factorize` and `expect_signs` may be called

    cdef void expect_signs(self, const signed char* signs) noexcept nogil  # +1, -1, or 0 for either, as at first
    cdef void expect_positive(self) noexcept nogil

    # `values` go with the entries of the analysed Csc; after `analyse_dense` they are a whole column-major matrix,
    # of which the lower triangle counts. False if a pivot failed. `watch` may be None.
    cdef bint factorize(self, const double* values, Watch watch) except -1 nogil
    cdef void solve(self, double* x) noexcept nogil  # in place

    # A modification returns False if it would leave a pivot unsound or too worn. Then, and after an exception, the
    # factor is as it was. It allocates on the first call, and when the pattern must grow beyond the analysed one, to
    # which `factorize` returns. So analyse with stored zeros wherever entries may come.
    cdef bint update(self, double weight, Entries w) except -1 nogil  # adds weight w w'
    cdef bint update_columns(self, double weight, Csc W, Watch watch) except -1 nogil  # adds weight W W'
    cdef bint replace_row(self, int k, Entries row) except -1 nogil  # and column; `row` has the diagonal entry too
    cdef bint clear_row(self, int k, double diagonal) except -1 nogil


cdef inline Entries entries_of(Csc A, int j) noexcept nogil:
    return Entries(<int>(A.start[j + 1] - A.start[j]), A.index + A.start[j], A.value + A.start[j])
