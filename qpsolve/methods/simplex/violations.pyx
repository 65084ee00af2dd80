"""The bounds that basic variables break, and the choice of one to enforce.

A violation is measured against the length of its edge in the dual, which is that of a row of B^-1. The lengths follow
the recurrence of Forrest and Goldfarb (1992). The chosen row's is known exactly, since the row is needed anyway. So
estimates will do for a start: one that was far too short is corrected when it is chosen, and the choice is made again.
"""

cimport cython

from qpsolve.engines.basis cimport Basis
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

cdef double LEAST_WEIGHT = 1e-4
cdef double MISJUDGED = 2  # the true weight over its estimate
cdef int SHORTEST_SEGMENT = 1000  # beyond it, a search is kept to about the cost of a move


@cython.final
cdef class Violations:
    def __cinit__(self, Basis basis not None, options):
        self.basis, self.memory = basis, Arena()
        self.amount, self.weight = self.memory.doubles(basis.m), self.memory.doubles(basis.m)
        self.candidate, self.is_candidate = self.memory.ints(basis.m + 1), self.memory.flags(basis.m)
        self.segments = min(options.partial_price or 0, basis.m)
        self.is_devex = options.pricing == "devex"

    # The point

    cdef void recount(self) noexcept nogil:
        cdef int i, j
        self.count, self.broken, self.total, self.objective = 0, 0, 0, 0
        for i in range(self.basis.m):
            self.amount[i], self.is_candidate[i] = 0, False
            self.note(i)
        for j in range(self.basis.model.n):
            self.objective += self.basis.model.cost[j] * self.basis.x[j]

    cdef void move(self, double step, SparseVector column) noexcept nogil:
        """The basic variables fall by step times the column."""
        cdef const int* variable = self.basis.variable
        cdef const double* lower = self.basis.lower
        cdef const double* upper = self.basis.upper
        cdef const double* cost = self.basis.model.cost
        cdef const int* index = column.index
        cdef const double* value = column.value
        cdef double* x = self.basis.x
        cdef double* amount = self.amount
        cdef char* is_candidate = self.is_candidate
        cdef int* candidate = self.candidate
        cdef int i, j, k, count = self.count, broken = 0
        cdef double violation, rise = 0, slope = 0, tolerance = self.tolerance
        cdef bint counts
        for k in range(column.count):
            i = index[k]
            j = variable[i]
            x[j] -= step * value[i]
            slope += cost[j] * value[i]
            violation = beyond(x[j], lower[j], upper[j], tolerance)
            counts = violation > 0
            broken += counts - (amount[i] > 0)
            rise += violation - amount[i]
            amount[i], candidate[count] = violation, i
            count += counts & ~is_candidate[i]
            is_candidate[i] |= counts
        self.count, self.broken, self.total = count, self.broken + broken, self.total + rise
        self.objective -= step * slope
        self.effort += 0.05 * (column.count - self.effort)

    cdef void set_nonbasic(self, int j, double value) noexcept nogil:
        self.objective += self.basis.model.cost[j] * (value - self.basis.x[j])
        self.basis.x[j] = value

    cdef void note(self, int position) noexcept nogil:
        """For a position whose variable is new."""
        cdef int j = self.basis.variable[position]
        cdef double violation = beyond(self.basis.x[j], self.basis.lower[j], self.basis.upper[j], self.tolerance)
        self.excuse(position)
        self.amount[position] = violation
        self.broken += violation > 0
        self.total += violation
        if violation > 0 and not self.is_candidate[position]:
            self.is_candidate[position], self.candidate[self.count] = True, position
            self.count += 1

    cdef void excuse(self, int position) noexcept nogil:
        """Until the variable next moves."""
        self.broken -= self.amount[position] > 0
        self.total -= self.amount[position]
        self.amount[position] = 0

    # The choice

    cdef int choose(self, bint is_textbook) noexcept nogil:
        """The position to leave, with its row of B^-1 in `basis.work`; or -1 if no bound is broken."""
        cdef int position
        cdef double estimate
        while (position := self.first() if is_textbook else self.steepest()) >= 0:
            self.basis.lu.solve_leaving(position, self.basis.work)
            estimate, self.weight[position] = self.weight[position], self.basis.work.squared_norm()
            if not self.weight[position] > MISJUDGED * estimate:
                break
        return position

    cdef int steepest(self) noexcept nogil:
        """In the next segment of the candidates."""
        cdef const double* amount = self.amount
        cdef const double* weight = self.weight
        cdef int* candidate = self.candidate
        cdef int wanted = SHORTEST_SEGMENT + <int>(2 * self.effort)
        cdef int i, k, kept, end, best = -1
        cdef double steepest = -1
        if self.segments:
            wanted = self.count // self.segments + 1
        while best < 0 and self.count > 0:
            kept = self.next if self.next < self.count and wanted < self.count else 0
            end = min(kept + wanted, self.count)
            for k in range(kept, end):
                i = candidate[k]
                candidate[kept], self.is_candidate[i] = i, amount[i] > 0
                kept += amount[i] > 0
                if not amount[i] * amount[i] <= steepest * weight[i] and amount[i] > 0:
                    best, steepest = i, amount[i] * amount[i] / weight[i]
            for k in reversed(range(kept, end)):  # the last of the list fill the gap
                self.count -= 1
                candidate[k] = candidate[self.count]
            self.next = end
        return best

    cdef int first(self) noexcept nogil:
        """Bland's choice: the variable with the least index."""
        cdef int i, best = -1
        for i in range(self.basis.m):
            if self.amount[i] > 0 and (best < 0 or self.basis.variable[i] < self.basis.variable[best]):
                best = i
        return best

    # Edge lengths

    cdef void reset_weights(self) noexcept nogil:
        """Exact for a basis of slacks."""
        cdef int i
        for i in range(self.basis.m):
            self.weight[i] = 1

    cdef void update_weights(self, int position) noexcept nogil:
        """Before the exchange that `basis.column` describes, with the leaving row r of B^-1 still in `basis.work`.

        Row i becomes r_i - ratio r, and the product of those two is entry i of B^-1 r. Devex does without that solve.
        """
        cdef const int* index = self.basis.column.index
        cdef const double* column = self.basis.column.value
        cdef const double* product = self.basis.work.value
        cdef double* weight = self.weight
        cdef double ratio, inverse = 1 / column[position], leaving = weight[position]
        cdef int i, k
        if not self.is_devex:
            self.basis.lu.solve(self.basis.work)
        for k in range(self.basis.column.count):
            i = index[k]
            ratio = column[i] * inverse
            if self.is_devex:
                weight[i] = max(weight[i], ratio * ratio * leaving)
            else:
                weight[i] = at_least(weight[i] + ratio * (ratio * leaving - 2 * product[i]), LEAST_WEIGHT)
        weight[position] = at_least(leaving * inverse * inverse, LEAST_WEIGHT)


cdef inline double beyond(double x, double lower, double upper, double tolerance) noexcept nogil:
    cdef double violation = max(lower - x, x - upper)
    return violation if violation > tolerance else 0


cdef inline double at_least(double value, double least) noexcept nogil:
    return value if value > least else least
