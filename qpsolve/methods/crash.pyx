"""A first basis that is lower triangular, apart from small entries, and holds few slacks.

Rows are taken in order of how few columns they still have. One of those becomes the row's pivot and the others are
ruled out, so no later pivot column touches the row. Its basic variable's value is therefore known at once, and a
column is preferred if that value is within its bounds. Option 1 takes all rows together, option 2 equalities first.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from qpsolve.engines.basis cimport Basis
from qpsolve.prepare.model cimport BASIC, FIXED, HELD
from sparsela.csc cimport Csc, column_length, nonzeros
from sparsela.memory cimport Arena

cdef double LEAST_PIVOT = 0.01  # of its column's largest entry, whatever the tolerance
cdef double FAINT = 1e-4  # no column counts as smaller, beside a slack's 1
# In a solve with the triangle, as one probe sees it. A chain of rows that has reached the first limit is left
# uncovered until the probe is back under the second.
cdef double MOST_GROWTH = 1e4, FRESH_GROWTH = 1e2
cdef int LARGE = 50_000, ROWS_BETWEEN_POLLS = 256  # the first in nonzeros


cdef int crash(Basis basis, int option, double tolerance) except -1:
    return install_triangle(basis, option, tolerance, False)


cdef int crash_broken_rows(Basis basis, int option, double tolerance) except -1:
    return install_triangle(basis, option, tolerance, True)


cdef int install_triangle(Basis basis, int option, double tolerance, bint only_mends) except -1:
    """The entries that were ignored can add up to an unstable recurrence. Then it is done again, ignoring none."""
    poll_if_large(basis)
    cdef Crash state = Crash(basis, tolerance, only_mends)
    cdef double* x = state.memory.doubles(basis.size)
    cdef int j
    with nogil:
        memcpy(x, basis.x, basis.size * sizeof(double))
        if option == 2:
            state.cover(True)
        if option > 0:
            state.cover(False)
        state.fill_with_slacks()
        basis.install()
        if tolerance == 0 or true_growth(basis) < MOST_GROWTH * MOST_GROWTH:
            return 0
        for j in range(basis.size):
            basis.x[j] = x[j]
            basis.make_nonbasic(j)
    return install_triangle(basis, option, 0, only_mends)


cdef inline int poll_if_large(Basis basis) except -1 nogil:
    return basis.lu.watch.poll() if nonzeros(basis.A) >= LARGE else 0


cdef double true_growth(Basis basis) noexcept nogil:
    cdef int i
    for i in range(basis.m):
        basis.work.value[i] = probe_sign(i)
    basis.work.reindex()
    basis.lu.solve(basis.work)
    return basis.work.largest()


cdef inline double probe_sign(unsigned int i) noexcept nogil:
    """As good as random."""
    i *= 2654435761U
    return 1 if (i ^ (i >> 15)) * 2246822519U & 0x80000000U else -1


@cython.final
cdef class Crash:
    cdef Basis basis
    cdef Csc A
    cdef Csc rows
    cdef int n
    cdef double tolerance
    cdef bint only_mends
    cdef double allowed_growth
    cdef double* largest  # in each column
    cdef char* is_eligible
    cdef char* is_covered
    cdef double* activity  # Ax, without the slacks
    cdef double* probe  # Bt, where t solves the triangle so far with a right-hand side of size 1

    # Rows wait in stacks by `length`, the number of their eligible columns. An entry is stale if that has fallen since.
    cdef int* length  # 0 for a row that does not wait
    cdef int64_t* top
    cdef int64_t* below
    cdef int* waiting
    cdef int64_t entries
    cdef int shortest
    cdef Arena memory

    def __cinit__(self, Basis basis, double tolerance, bint only_mends):
        cdef int j, m = basis.m, n = basis.model.n
        cdef int64_t p, capacity = 2 * nonzeros(basis.A) + 1
        self.basis, self.A, self.rows, self.n, self.tolerance = basis, basis.A, basis.rows.rows, n, tolerance
        self.memory, self.only_mends, self.allowed_growth = Arena(), only_mends, MOST_GROWTH
        self.largest, self.is_eligible = self.memory.doubles(n), self.memory.flags(n + m)
        self.is_covered, self.length = self.memory.flags(m), self.memory.ints(m)
        self.activity, self.probe = self.memory.doubles(m), self.memory.doubles(m)
        self.top = self.memory.offsets(n + 1)
        self.below, self.waiting = self.memory.offsets(capacity), self.memory.ints(capacity)
        for j in range(n):
            self.is_eligible[j] = basis.state[j] != FIXED
            for p in range(self.A.start[j], self.A.start[j + 1]):
                self.largest[j] = max(self.largest[j], fabs(self.A.value[p]))
                self.activity[self.A.index[p]] += self.A.value[p] * basis.x[j]

    cdef int cover(self, bint equalities_only) except -1 nogil:
        cdef int i, treated = 0
        cdef int64_t p
        self.shortest = self.n + 1
        for i in reversed(range(self.basis.m)):
            if not self.is_covered[i] and (self.basis.state[self.n + i] == FIXED or not equalities_only):
                for p in range(self.rows.start[i], self.rows.start[i + 1]):
                    self.length[i] += self.counts(self.rows.index[p], self.rows.value[p])
                self.enqueue(i)
        while (i := self.dequeue()) >= 0:
            if treated % ROWS_BETWEEN_POLLS == 0:
                poll_if_large(self.basis)
            self.treat(i)
            treated += 1
        return 0

    cdef void fill_with_slacks(self) noexcept nogil:
        cdef int i
        for i in range(self.basis.m):
            if not self.is_covered[i]:
                self.basis.state[self.n + i], self.basis.x[self.n + i] = BASIC, self.activity[i]

    cdef void treat(self, int i) noexcept nogil:
        """Give the row a pivot, unless its slack is well inside its bounds or no column is fit."""
        cdef int j, slack = self.n + i
        cdef double lower = self.basis.lower[slack], upper = self.basis.upper[slack], activity = self.activity[i]
        cdef double near = 1e-9 * (1 + fabs(activity))
        cdef double margin = -near if self.only_mends else near
        if lower + margin < activity < upper - margin:
            return
        cdef double target = lower if activity - lower < upper - activity else upper
        cdef double source = probe_sign(i) - self.probe[i]
        cdef bint takes_any = lower == upper and not self.only_mends
        cdef int64_t p, pivot = self.best_pivot(i, target - activity, source, takes_any, near)
        self.allowed_growth = FRESH_GROWTH if pivot < 0 and fabs(source) > FRESH_GROWTH else MOST_GROWTH
        if pivot < 0:
            return

        j = self.rows.index[pivot]
        cdef double move = (target - activity) / self.rows.value[pivot], growth = source / self.rows.value[pivot]
        self.basis.x[j] = self.basis.x[j] + move
        for p in range(self.A.start[j], self.A.start[j + 1]):
            self.activity[self.A.index[p]] += move * self.A.value[p]
            self.probe[self.A.index[p]] += growth * self.A.value[p]
        self.basis.state[j], self.basis.x[slack], self.is_covered[i] = BASIC, target, True
        self.basis.make_nonbasic(slack)
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            if self.counts(self.rows.index[p], self.rows.value[p]):
                self.rule_out(self.rows.index[p])

    cdef int64_t best_pivot(self, int i, double need, double source, bint takes_any, double near) noexcept nogil:
        """The place in `rows` of the entry whose column best makes up the need, or -1."""
        cdef int j
        cdef int64_t p, best = -1
        cdef double a, value, merit, best_merit = -INFINITY, least = fabs(source) / self.allowed_growth
        cdef bint fits, is_inside
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            j, a = self.rows.index[p], self.rows.value[p]
            if not self.counts(j, a) or fabs(a) < max(LEAST_PIVOT * max(self.largest[j], FAINT), least):
                continue
            value = self.basis.x[j] + need / a
            fits, is_inside = self.basis.lower[j] <= value <= self.basis.upper[j], self.basis.state[j] == HELD
            # An inequality gives up its slack only to become feasible, or for a variable that is off its bounds.
            if not takes_any and not (fits and (is_inside or fabs(need) > near)):
                continue
            merit = 4 * is_inside + 2 * fits + (self.basis.upper[j] - self.basis.lower[j] == INFINITY)
            merit += 0.5 * fabs(a) / self.largest[j] + 1.0 / column_length(self.A, j)
            if merit > best_merit:
                best, best_merit = p, merit
        return best

    cdef inline bint counts(self, int j, double a) noexcept nogil:
        return self.is_eligible[j] and fabs(a) > self.tolerance * self.largest[j]

    cdef void rule_out(self, int j) noexcept nogil:
        cdef int i
        cdef int64_t p
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.A.index[p]
            if self.length[i] > 0 and self.counts(j, self.A.value[p]):
                self.length[i] -= 1
                self.enqueue(i)
        self.is_eligible[j] = False

    cdef void enqueue(self, int i) noexcept nogil:
        cdef int length = self.length[i]
        if length > 0:
            self.entries += 1
            self.waiting[self.entries], self.below[self.entries] = i, self.top[length]
            self.top[length], self.shortest = self.entries, min(self.shortest, length)

    cdef int dequeue(self) noexcept nogil:
        cdef int64_t entry
        while self.shortest <= self.n:
            entry = self.top[self.shortest]
            if entry == 0:
                self.shortest += 1
                continue
            self.top[self.shortest] = self.below[entry]
            if self.length[self.waiting[entry]] == self.shortest:
                self.length[self.waiting[entry]] = 0
                return self.waiting[entry]
        return -1
