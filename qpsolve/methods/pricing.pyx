"""The reduced gradient, and the choice of a variable to release.

Edge lengths follow the projected steepest-edge recurrences of Forrest and Goldfarb (1992), or Harris's Devex (1973),
which bounds the same quantity from the pivot row alone.
"""

cimport cython
from libc.string cimport memcpy, memset

from qpsolve.engines.basis cimport Basis
from qpsolve.prepare.model cimport BASIC
from qpsolve.prepare.scaling cimport typical_size
from sparsela.csc cimport column_dot, nonzeros
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, push

cdef double NOISE = 2e-15  # of the largest multiplier or term: the rounding error that a reduced gradient may have
cdef double LEAST_WEIGHT = 1e-4
cdef double DEVEX_DRIFT = 9  # an estimate that is this many times the true weight starts a new reference set
cdef int SHORTEST_SEGMENT = 300  # beyond it, a search is kept to about the cost of an update of d


@cython.final
cdef class Pricing:
    def __cinit__(self, Basis basis not None, options):
        cdef int size = basis.size
        self.basis, self.memory, self.change = basis, Arena(), SparseVector(size)
        self.d, self.scratch = self.memory.doubles(size), self.memory.doubles(size)
        self.candidate, self.is_candidate = self.memory.ints(size + 1), self.memory.flags(size)
        self.weight, self.reference = self.memory.doubles(size), self.memory.flags(size)
        self.relative_tolerance = options.optimality_tolerance
        self.segments = min(options.partial_price or 0, size)
        self.is_devex = options.pricing == "devex"

    # The reduced gradient

    cdef void reset(self, const double* gradient, double term_size, bint refine) noexcept nogil:
        """Compute d anew, and a tolerance that follows the gradient's size, so that the objective needs no scaling."""
        cdef int j, size = self.basis.size
        memcpy(self.d, gradient, size * sizeof(double))
        term_size = max(term_size, self.basis.reduce_fully(self.d, refine))
        # A column with small terms has less than the worst noise. So the floor gives way to a very sharp tolerance.
        cdef double floor = min(NOISE, 1e-3 * self.relative_tolerance) * term_size
        self.tolerance = max(self.relative_tolerance * typical_size(gradient, size), floor)
        self.is_fresh, self.count = True, 0
        for j in range(size):
            self.is_candidate[j] = is_attractive(self.basis.state[j], self.d[j], self.tolerance)
            self.candidate[self.count] = j
            self.count += self.is_candidate[j]

    cdef void shift(self, double factor, SparseVector gradient_change) noexcept nogil:
        if gradient_change.count > 0:
            self.basis.reduce(gradient_change, self.change)
            self.add(factor, self.change)

    cdef void add(self, double factor, SparseVector change) noexcept nogil:
        cdef const char* state = self.basis.state
        cdef const int* index = change.index
        cdef const double* value = change.value
        cdef double* d = self.d
        cdef char* is_candidate = self.is_candidate
        cdef int* candidate = self.candidate
        cdef int k, j, count = self.count
        cdef double tolerance = self.tolerance
        cdef char is_new
        for k in range(change.count):
            j = index[k]
            d[j] += factor * value[j]
            is_new = is_attractive(state[j], d[j], tolerance) & ~is_candidate[j]
            is_candidate[j] |= is_new
            candidate[count] = j
            count += is_new
        self.count, self.is_fresh = count, False
        self.effort += 0.05 * (change.count - self.effort)

    cdef void exchange(self, int position) noexcept nogil:
        """Follow the change of basis that `basis.row` and `basis.column` describe, before it is made."""
        cdef int entering = self.basis.column_of, leaving = self.basis.variable[position]
        cdef double pivot = self.basis.column.value[position], dual_step = -self.d[entering] / pivot
        cdef double weight = self.entering_weight()
        cdef bint has_drifted = self.is_devex and self.weight[entering] > DEVEX_DRIFT * weight
        self.add(dual_step, self.basis.row)
        self.d[entering], self.d[leaving] = 0, dual_step
        if has_drifted:
            self.reset_weights()
            self.reference[entering], self.reference[leaving] = 0, 1
            return
        if self.is_devex:
            self.update_devex(pivot, weight)
        else:
            self.update_steepest_edge(pivot, weight)
        self.weight[leaving] = max(weight / (pivot * pivot), 1 if self.is_devex else LEAST_WEIGHT)

    # The choice

    cdef void consider(self, int j) noexcept nogil:
        """For a variable whose state has changed."""
        if not self.is_candidate[j]:
            self.is_candidate[j], self.candidate[self.count] = True, j
            self.count += 1

    cdef int steepest(self) noexcept nogil:
        """The steepest edge in the next segment of the candidates, or -1 if no variable is attractive."""
        cdef const char* state = self.basis.state
        cdef const double* d = self.d
        cdef const double* weight = self.weight
        cdef int* candidate = self.candidate
        cdef int j, best = -1, k = self.next, count = self.count
        cdef int wanted = count // self.segments + 1 if self.segments else SHORTEST_SEGMENT + <int>(2 * self.effort)
        cdef double steepest = -1, tolerance = self.tolerance
        if wanted >= count:
            k = 0
        cdef int unseen = count
        while unseen > 0 and wanted > 0:
            unseen -= 1
            if k >= count:
                k = 0
            j = candidate[k]
            if is_attractive(state[j], d[j], tolerance):
                if d[j] * d[j] > steepest * weight[j]:
                    best, steepest = j, d[j] * d[j] / weight[j]
                k, wanted = k + 1, wanted - 1
            else:
                count -= 1
                self.is_candidate[j], candidate[k] = False, candidate[count]
        self.count, self.next = count, k
        return best

    cdef int first(self) noexcept nogil:
        """Bland's choice: the attractive variable with the least index."""
        cdef int j
        for j in range(self.basis.size):
            if is_attractive(self.basis.state[j], self.d[j], self.tolerance):
                return j
        return -1

    # Edge lengths

    cdef void reset_weights(self) noexcept nogil:
        cdef int j
        for j in range(self.basis.size):
            self.weight[j], self.reference[j] = 1, self.basis.state[j] != BASIC

    cdef double entering_weight(self) noexcept nogil:
        """Exactly, from its column. Leaves that column's entries on reference variables in `basis.work`."""
        cdef int k, i
        self.basis.work.clear()
        for k in range(self.basis.column.count):
            i = self.basis.column.index[k]
            if self.reference[self.basis.variable[i]]:
                push(self.basis.work, i, self.basis.column.value[i])
        return self.reference[self.basis.column_of] + self.basis.work.squared_norm()

    cdef void update_steepest_edge(self, double pivot, double entering_weight) noexcept nogil:
        """Edge j becomes z_j - ratio z_q. The product of those two is a_j'v, where B'v is `basis.work`."""
        cdef const int* index = self.basis.row.index
        cdef const double* row = self.basis.row.value
        cdef const double* v = self.basis.work.value
        cdef double* weight = self.weight
        cdef int k, j, count = self.basis.row.count
        cdef double ratio, product, inverse = 1 / pivot
        self.basis.lu.solve_transposed(self.basis.work)
        # A short column costs its loop's mispredicted exit, which is worth some ten entries.
        cdef double column_cost = 10 + <double>nonzeros(self.basis.A) / self.basis.size
        cdef bint by_rows = self.basis.rows.work(self.basis.work) + self.basis.size // 8 < count * column_cost
        if by_rows:
            self.basis.rows.scatter_product(self.basis.work, self.scratch)
        for k in range(count):
            j = index[k]
            ratio = row[j] * inverse
            product = self.scratch[j] if by_rows else column_dot(self.basis.A, j, v)
            weight[j] += ratio * (ratio * entering_weight - 2 * product)
            weight[j] = max(weight[j], LEAST_WEIGHT + self.reference[j])
        if by_rows:
            memset(self.scratch, 0, self.basis.size * sizeof(double))

    cdef void update_devex(self, double pivot, double entering_weight) noexcept nogil:
        cdef const double* row = self.basis.row.value
        cdef int k, j
        cdef double factor = entering_weight / (pivot * pivot)
        for k in range(self.basis.row.count):
            j = self.basis.row.index[k]
            self.weight[j] = max(self.weight[j], row[j] * row[j] * factor)
