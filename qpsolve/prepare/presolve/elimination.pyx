"""Removal of empty, free and singleton rows and of fixed and empty columns (Andersen and Andersen, 1995).

Each removal queues the rows and columns that it leaves with too few entries, so a chain of any length costs no more
than its nonzeros. A is read by columns only. A reduction that meets a contradiction is declined: the contradiction
stays in the problem, where the method finds it and proves it.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.problem cimport Problem
from sparsela.csc cimport Csc, column_length, new_csc, nonzeros
from sparsela.memory cimport Arena

from qpsolve.problem import INFINITE_BOUND

cdef double LARGEST_BOUND = INFINITE_BOUND


@cython.final
cdef class Elimination:
    def __cinit__(self, Problem problem not None):
        cdef int n = problem.n, size = problem.n + problem.m
        cdef Arena memory = Arena()
        self.problem, self.m, self.n, self.offset, self.memory = problem, problem.m, n, problem.offset, memory
        self.operator_size = 0 if problem.operator is None else problem.operator.shape[0]
        self.lower = <double*>memcpy(memory.doubles(size), problem.least, size * sizeof(double))
        self.upper = <double*>memcpy(memory.doubles(size), problem.most, size * sizeof(double))
        self.cost = <double*>memcpy(memory.doubles(n), problem.cost, n * sizeof(double))
        self.bound_terms, self.cost_terms = memory.doubles(size), memory.doubles(n)
        self.tally, self.entries = <Tally*>memory.allocate(self.m, sizeof(Tally)), memory.ints(n)
        self.is_removed, self.place = memory.flags(size), memory.ints(size)
        self.queue, self.is_queued = memory.ints(size), memory.flags(size)
        self.steps = <Step*>memory.allocate(size, sizeof(Step))

    cdef void run(self) noexcept nogil:
        """Until nothing changes. Leaves every tally up to date."""
        cdef int k, n = self.n, size = self.n + self.m
        self.count_rows()
        for k in range(n):
            self.entries[k] = column_length(self.problem.constraints, k) + column_length(self.problem.hessian, k)
        self.drop_free_rows()
        # Rows go first, so that the bounds which they give as they stand are in place before any that are computed.
        for k in range(n, size):
            self.consider(k)
        for k in range(n):
            self.consider(k)
        while self.waiting > 0:
            k = self.queue[self.head]
            self.head = self.head + 1 if self.head + 1 < size else 0
            self.waiting -= 1
            self.is_queued[k] = False
            if k < n:
                self.reduce_column(k)
            else:
                self.reduce_row(k)
        if self.removed_columns > 0:
            memset(self.tally, 0, self.m * sizeof(Tally))
            self.count_rows()

    cdef void count_rows(self) noexcept nogil:
        cdef const int64_t* start = self.problem.constraints.start
        cdef const int* index = self.problem.constraints.index
        cdef const double* value = self.problem.constraints.value
        cdef Tally* tally = self.tally
        cdef Tally* row
        cdef int j
        cdef int64_t p
        cdef double weight, entry
        for j in range(self.n):
            if self.is_removed[j]:
                continue
            weight = <int64_t>scrambled(j + 1) / 2.0**63
            for p in range(start[j], start[j + 1]):
                row, entry = tally + index[p], value[p]
                row.count += 1
                row.column += j
                row.entry ^= p
                row.weighted += weight * entry
                row.length += fabs(entry)

    cdef void drop_free_rows(self) noexcept nogil:
        """No reduction frees a row, so once is enough."""
        cdef int k
        cdef int64_t p
        for k in range(self.n, self.n + self.m):
            if self.lower[k] == -INFINITY and self.upper[k] == INFINITY:
                self.record(k, -1, 0, 0)
        if self.step_count > 0:
            for k in range(self.n):
                for p in range(self.problem.constraints.start[k], self.problem.constraints.start[k + 1]):
                    self.entries[k] -= self.is_removed[self.n + self.problem.constraints.index[p]]

    cdef inline void consider(self, int k) noexcept nogil:
        cdef bint is_due
        cdef int tail, size = self.n + self.m
        if k < self.n:
            is_due = (self.entries[k] == 0 or self.lower[k] == self.upper[k]) and k >= self.operator_size
        else:
            is_due = self.tally[k - self.n].count <= 1
        if is_due and not self.is_queued[k] and not self.is_removed[k]:
            tail = self.head - (size - self.waiting)
            self.queue[tail if tail >= 0 else tail + size] = k
            self.waiting += 1
            self.is_queued[k] = True

    cdef void reduce_row(self, int row) noexcept nogil:
        cdef Tally* tally = self.tally + (row - self.n)
        if tally.count == 0:
            if self.lower[row] <= 0 <= self.upper[row]:
                self.record(row, -1, 0, 0)
        elif self.merge(row, tally.column, self.problem.constraints.value[tally.entry]):
            self.entries[tally.column] -= 1
            self.consider(tally.column)

    cdef void reduce_column(self, int j) noexcept nogil:
        """A column that is not fixed is empty, and its variable goes where its cost sends it."""
        cdef double lower = self.lower[j], upper = self.upper[j]
        cdef double slope = -self.cost[j] if self.problem.maximize else self.cost[j]
        cdef bint goes_down = slope > 0 if slope != 0 else fabs(lower) <= fabs(upper)
        cdef double bound = lower if goes_down else upper
        if lower == upper:
            self.substitute(j, LOWER | UPPER, bound)
            return
        self.has_ties |= slope == 0
        if isfinite(bound):
            self.substitute(j, LOWER if goes_down else UPPER, bound)
        elif slope == 0:
            self.substitute(j, 0, 0)

    cdef void substitute(self, int j, int sides, double value) noexcept nogil:
        """Remove a variable, and move its terms to the rows' bounds, the other costs and the offset."""
        cdef int k
        cdef int64_t p
        cdef double term
        self.record(j, -1, sides, value)
        self.removed_columns += 1
        self.offset += self.cost[j] * value
        for p in range(self.problem.constraints.start[j], self.problem.constraints.start[j + 1]):
            k, term = self.n + self.problem.constraints.index[p], self.problem.constraints.value[p] * value
            self.bound_terms[k] += fabs(term)
            self.lower[k] = cleaned(self.lower[k] - term, self.bound_terms[k])
            self.upper[k] = cleaned(self.upper[k] - term, self.bound_terms[k])
            self.has_overflowed |= not isfinite(self.bound_terms[k])
            self.tally[k - self.n].count -= 1
            self.tally[k - self.n].column -= j
            self.tally[k - self.n].entry ^= p
            self.consider(k)
        for p in range(self.problem.hessian.start[j], self.problem.hessian.start[j + 1]):
            k, term = self.problem.hessian.index[p], self.problem.hessian.value[p] * value
            if k == j:
                self.offset += term * value / 2
            self.cost_terms[k] += fabs(term)
            self.cost[k] = cleaned(self.cost[k] + term, self.cost_terms[k])
            self.has_overflowed |= not isfinite(self.cost_terms[k])
            self.entries[k] -= 1
            self.consider(k)
        self.has_overflowed |= not isfinite(self.offset)

    cdef bint merge(self, int row, int target, double ratio) noexcept nogil:
        """Remove a row that is `ratio` times a variable or another row, which takes over its bounds. Or decline."""
        cdef double below = self.lower[row] if ratio > 0 else self.upper[row]
        cdef double above = self.upper[row] if ratio > 0 else self.lower[row]
        cdef double lower = below / ratio, upper = above / ratio, terms = self.bound_terms[row] / fabs(ratio)
        cdef double all_terms = terms + self.bound_terms[target]
        if (isfinite(below) and fabs(lower) >= LARGEST_BOUND) or (isfinite(above) and fabs(upper) >= LARGEST_BOUND):
            return False
        if exceeds(lower, self.upper[target], all_terms) or exceeds(self.lower[target], upper, all_terms):
            return False
        cdef int sides = LOWER if self.tighten(target, LOWER, lower, terms) else 0
        sides |= UPPER if self.tighten(target, UPPER, upper, terms) else 0
        if sides and target < self.n:
            self.bound_terms[target] = max(self.bound_terms[target], terms)
        self.record(row, target, sides, ratio)
        return True

    cdef bint tighten(self, int target, int side, double bound, double terms) noexcept nogil:
        """Whether the bound replaces the target's.

        If it meets the opposite bound to within rounding, the two are made equal, and the less accurate one gives way.
        A bound that the caller set on a variable never does.
        """
        cdef double* own = (self.lower if side == LOWER else self.upper) + target
        cdef double* opposite = (self.upper if side == LOWER else self.lower) + target
        cdef double inward = 1 if side == LOWER else -1
        cdef bint crosses = inward * bound > inward * opposite[0]
        if inward * bound <= inward * own[0]:
            return False
        if is_rounding(bound - opposite[0], fabs(bound) + (terms if crosses else 0)):
            bound = opposite[0]
        elif crosses:
            if target < self.n:
                bound = min(max(bound, self.problem.least[target]), self.problem.most[target])
            opposite[0] = bound
        if bound == own[0]:
            return False
        own[0] = bound + 0.0  # never -0.0
        return True

    cdef inline void record(self, int removed, int target, int sides, double number) noexcept nogil:
        self.is_removed[removed] = True
        self.steps[self.step_count] = Step(removed, target, sides, number)
        self.step_count += 1

    cdef Csc remaining_constraints(self):
        cdef int k, columns = 0, rows = 0
        for k in range(self.n):
            self.place[k] = columns
            columns += not self.is_removed[k]
        for k in range(self.n, self.n + self.m):
            self.place[k] = rows
            rows += not self.is_removed[k]
        return self.remaining_part(self.problem.constraints, self.n, rows)

    cdef Csc remaining_part(self, Csc matrix, int first_row, int rows):
        """Of A, whose rows are numbered from n, or of H, whose rows are numbered from 0."""
        cdef Csc part = new_csc(rows, self.n - self.removed_columns, nonzeros(matrix) + 1)
        cdef const int* place = self.place + first_row
        cdef const char* is_removed = self.is_removed + first_row
        cdef int i, j
        cdef int64_t p, count = 0
        for j in range(self.n):
            if not self.is_removed[j]:
                for p in range(matrix.start[j], matrix.start[j + 1]):
                    i = matrix.index[p]
                    part.index[count], part.value[count] = place[i], matrix.value[p]
                    count += not is_removed[i]
                part.start[self.place[j] + 1] = count
        return part


cdef inline double cleaned(double value, double terms) noexcept nogil:
    """0 for what is left when terms cancel."""
    return 0 if is_rounding(value, terms) else value


cdef inline bint exceeds(double lower, double upper, double terms) noexcept nogil:
    return lower > upper and not is_rounding(lower - upper, fabs(lower) + terms)
