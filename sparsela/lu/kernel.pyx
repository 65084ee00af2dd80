"""The LU factorization of a simplex basis, as the compiled code that iterates on it sees it.

A kernel's own storage is `active.F`. Until it first factorizes it may work on another's factors (border.pyx), whose
last rows and positions are then hidden from the caller.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc, nonzeros
from sparsela.lu.active cimport Active
from sparsela.lu.factors cimport Factors
from sparsela.lu.markowitz cimport eliminate_nucleus
from sparsela.lu.singletons cimport take_singletons
from sparsela.lu.triangle cimport Triangle
from sparsela.lu.update cimport Update
from sparsela.vector cimport CANCELLED, SparseVector, push
from sparsela.watch cimport Watch

cdef double STRICTEST_TOLERANCE = 1.1

cdef enum:
    MOST_UPDATES = 2000  # however cheap they were, since their rounding errors add up
    ETA_WORK = 3  # what an eta costs apart from its entries
    HIDDEN_WORK = 4  # what a hidden row costs a solve
    FIXED_WORK = 2000  # what the smallest factorization costs
    LARGE = 50_000  # nonzeros, from which on the passes over a matrix have polls between them


@cython.final
cdef class LUKernel:
    def __cinit__(self, int rows, int columns):
        self.factor_tolerance = self.update_tolerance = 10
        self.singularity_tolerance = 2e-11
        self.drop_tolerance = 1e-14
        self.watch = Watch()
        self.F = Factors(rows, columns)
        self.active, self.update = Active(self.F), Update(self.F)
        self.between, self.permuted = SparseVector(self.F.size + 1), SparseVector(self.F.size + 1)
        self.leaving = -1

    cdef int factorize(self, Csc A, const int* chosen) except -1 nogil:
        if self.F is not self.active.F:
            with gil:
                self.update, self.F = Update(self.active.F), self.active.F
        self.rank = self.updates = 0
        self.extra_work = self.entering_size = 0
        self.leaving = -1
        self.update.reset()
        self.F.clear()
        self.active.multiplier_bound = max(self.factor_tolerance, 1)
        self.active.singularity_tolerance = self.singularity_tolerance
        self.active.is_rook = self.is_rook
        poll_if_large(self, A)
        take_singletons(self.active, A, chosen)
        if self.active.columns_left > 0:
            poll_if_large(self, A)
            self.active.load(A, chosen, self.watch)
            eliminate_nucleus(self.active, self.watch)
        poll_if_large(self, A)
        self.F.finish()
        self.rank, self.fresh_entries = self.F.rank, self.F.upper_entries
        return 0

    cdef int dependent_column(self, int k) noexcept nogil:
        return self.F.column_order[self.rank + k]

    cdef int unpivoted_row(self, int k) noexcept nogil:
        return self.F.row_order[self.rank + k]

    cdef void solve(self, SparseVector v) noexcept nogil:
        cdef double _largest, noise = max(CANCELLED, noise_in(self, v, &_largest))
        solve_lower(self, v, noise)
        count_upper_work(self, solve_last(self, self.F.upper, v, noise))

    cdef void solve_entering(self, SparseVector v) noexcept nogil:
        cdef double noise = max(CANCELLED, noise_in(self, v, &self.entering_size))
        solve_lower(self, v, noise)
        if self.F.eta_count > 0:
            self.between.prune(noise)
        self.update.spike.copy(self.between)
        count_upper_work(self, solve_last(self, self.F.upper, v, noise))

    cdef void solve_transposed(self, SparseVector v) noexcept nogil:
        cdef double largest, noise = noise_in(self, v, &largest)
        self.permuted.copy(v)
        v.clear()
        count_upper_work(self, self.F.upper_transposed.solve(self.permuted, self.between, noise))
        solve_lower_transposed(self, v, noise, largest)

    cdef void solve_leaving(self, int position, SparseVector v) noexcept nogil:
        v.clear()
        find_inverse_row(self, position)
        self.between.copy(self.update.inverse_row)
        solve_lower_transposed(self, v, self.drop_tolerance, 1)

    cdef int replace_column(self, int position, double pivot) except -1 nogil:
        cdef double size = self.entering_size
        if size == 0 or self.rank < self.F.rows:
            return False
        if self.leaving != position:
            find_inverse_row(self, position)
        self.entering_size, self.leaving = 0, -1
        self.updates += 1
        self.update.multiplier_bound = max(self.update_tolerance, 1)
        self.update.drop_tolerance = self.drop_tolerance
        return self.update.replace(position, pivot, max(self.singularity_tolerance * size, DBL_MIN))

    cdef bint is_worn(self) noexcept nogil:
        """If solves slow down steadily, work per update is least when their extra work has paid for a factorization."""
        return self.extra_work > self.active.work + FIXED_WORK or self.updates >= MOST_UPDATES

    cdef bint tighten(self) noexcept nogil:
        if self.factor_tolerance <= STRICTEST_TOLERANCE:
            return False
        self.factor_tolerance = max(sqrt(self.factor_tolerance), STRICTEST_TOLERANCE)
        return True


cdef inline int poll_if_large(LUKernel kernel, Csc A) except -1 nogil:
    return kernel.watch.poll() if nonzeros(A) >= LARGE else 0


cdef inline double noise_in(LUKernel kernel, SparseVector v, double* largest) noexcept nogil:
    """The size up to which a solve takes an entry for rounding error. No entry that the caller gave is that small."""
    cdef int k
    cdef double size, high = 0, low = INFINITY
    for k in range(v.count):
        size = fabs(v.value[v.index[k]])
        high = max(high, size)
        low = min(low, size if size > CANCELLED else INFINITY)
    largest[0] = high
    return min(kernel.drop_tolerance * high, low / 2)


cdef inline void solve_lower(LUKernel kernel, SparseVector v, double noise) noexcept nogil:
    """From v into `between`."""
    if hidden_rows(kernel) > 0:
        kernel.permuted.copy(v)
        v.clear()
        kernel.F.lower.solve(kernel.permuted, kernel.between, noise)
    else:
        kernel.F.lower.solve(v, kernel.between, noise)
    kernel.F.apply_etas(kernel.between)
    kernel.extra_work += kernel.F.etas.used + ETA_WORK * kernel.F.eta_count


cdef inline void solve_lower_transposed(LUKernel kernel, SparseVector v, double noise, double largest) noexcept nogil:
    """From `between` into v. Where U has shrunk a right-hand side whose size was `largest`, it has shrunk the noise."""
    if largest > 0:
        noise = max(CANCELLED, noise * min(1, kernel.between.largest() / largest))
    kernel.F.apply_etas_transposed(kernel.between, noise)
    solve_last(kernel, kernel.F.lower_transposed, v, noise)
    kernel.extra_work += kernel.F.eta_count + <double>kernel.F.etas.used * v.count / (kernel.F.rows + 1)


cdef inline int64_t solve_last(LUKernel kernel, Triangle T, SparseVector v, double noise) noexcept nogil:
    """From `between` into v, which has no room for hidden entries. Returns the work."""
    if hidden_rows(kernel) == 0:
        return T.solve(kernel.between, v, noise)
    cdef int64_t work = T.solve(kernel.between, kernel.permuted, noise)
    cdef int k, i
    for k in range(kernel.permuted.count):
        i = kernel.permuted.index[k]
        if i < kernel.active.F.rows:
            push(v, i, kernel.permuted.value[i])
    kernel.permuted.clear()
    kernel.extra_work += HIDDEN_WORK * hidden_rows(kernel)
    return work


cdef inline int hidden_rows(LUKernel kernel) noexcept nogil:
    return kernel.F.rows - kernel.active.F.rows


cdef inline void find_inverse_row(LUKernel kernel, int position) noexcept nogil:
    push(kernel.permuted, position, 1)
    kernel.update.inverse_row.clear()
    count_upper_work(
        kernel, kernel.F.upper_transposed.solve(kernel.permuted, kernel.update.inverse_row, kernel.drop_tolerance)
    )
    kernel.leaving = position


cdef inline void count_upper_work(LUKernel kernel, int64_t work) noexcept nogil:
    """Updates are charged with their share of the entries of U."""
    cdef int64_t growth = kernel.F.upper_entries - kernel.fresh_entries
    if growth > 0:
        kernel.extra_work += <double>work * growth / (kernel.F.upper_entries + kernel.rank)
