"""The factor L D L' as compiled code uses it."""

cimport cython
from libc.string cimport memset

from sparsela.csc cimport Csc
from sparsela.ldl.journal cimport Journal
from sparsela.ldl.modify cimport Entries, add_rank_one, exchange_row, write_row
from sparsela.ldl.numeric cimport factorize_by_panels, factorize_by_rows
from sparsela.ldl.solves cimport solve_one
from sparsela.watch cimport Watch


@cython.final
cdef class Ldl(Journal):
    cdef void expect_signs(self, const signed char* signs) noexcept nogil:
        cdef int k
        for k in range(self.size):
            self.sign[k] = signs[self.analysis.order[k]]

    cdef void expect_positive(self) noexcept nogil:
        memset(self.sign, 1, self.size)

    cdef bint factorize(self, const double* values, Watch watch) except -1 nogil:
        self.is_factorized = False
        self.forget_modifications()
        self.negatives = 0
        if self.analysis.is_supernodal:
            self.is_factorized = factorize_by_panels(self, values, watch)
        else:
            self.is_factorized = factorize_by_rows(self, values, watch)
        return self.is_factorized

    cdef void solve(self, double* x) noexcept nogil:
        solve_one(self, x)

    cdef bint update(self, double weight, Entries w) except -1 nogil:
        cdef bint is_accepted = False
        self.begin()
        try:
            is_accepted = add_rank_one(self, weight, w)
        finally:
            conclude(self, is_accepted)
        return is_accepted

    cdef bint update_columns(self, double weight, Csc W, Watch watch) except -1 nogil:
        cdef int done = 0
        self.begin()
        try:
            while done < W.columns and add_rank_one(self, weight, entries_of(W, done)):
                done += 1
                if done < W.columns and watch is not None:
                    watch.poll()
        finally:
            conclude(self, done == W.columns)
        return done == W.columns

    cdef bint replace_row(self, int k, Entries row) except -1 nogil:
        cdef bint is_accepted = False
        self.begin()
        try:
            is_accepted = exchange_row(self, self.analysis.position[k], row)
        finally:
            conclude(self, is_accepted)
        if is_accepted:
            write_row(self, self.analysis.position[k])
        return is_accepted

    cdef bint clear_row(self, int k, double diagonal) except -1 nogil:
        return self.replace_row(k, Entries(1, &k, &diagonal))


cdef inline void conclude(Ldl self, bint is_accepted) noexcept nogil:
    if is_accepted:
        self.commit()
    else:
        self.roll_back()
