"""The basis engine: a point on Ax = 0, split into basic variables and the rest, with the sparse LU of B.

The columns of Z = (-B^-1 N; I) span the null space of A. `edge` and `complete` multiply by Z, and `reduce` by Z'.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport fabs
from libc.string cimport memcpy

from qpsolve.engines.rows cimport MovableRows
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED, HELD, Model
from sparsela.csc cimport add_column, precise_dot
from sparsela.lu.kernel cimport LUKernel
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, push
from sparsela.watch cimport Watch

cdef double DISAGREEMENT = 1e-7  # between two ways to compute a pivot, at which the factors are renewed


@cython.final
cdef class Basis:
    """Set `x` and `state`, then `install`."""

    def __cinit__(self, Model model not None, options, Watch watch not None):
        self.model, self.A, self.m, self.size = model, model.A, model.m, model.size
        self.memory = Arena()
        self.x = self.memory.doubles(self.size)
        self.lower, self.upper = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.state = self.memory.flags(self.size)
        self.position, self.variable = self.memory.ints(self.size), self.memory.ints(self.m)
        self.column, self.row, self.work = SparseVector(self.m), SparseVector(self.size), SparseVector(self.m)
        self.rows = MovableRows(self.A)
        self.return_to_bounds()

        self.lu = LUKernel(self.m, self.m)
        self.lu.watch = watch
        self.lu.factor_tolerance = options.lu_factor_tolerance
        self.lu.update_tolerance = options.lu_update_tolerance
        self.lu.singularity_tolerance = options.lu_singularity_tolerance
        self.update_limit = min(options.factorization_frequency or INT_MAX, INT_MAX)

    # The partition

    cdef void make_nonbasic(self, int j) noexcept nogil:
        """Where the variable is, or at the bound that it violates."""
        if self.model.lower[j] == self.model.upper[j]:
            self.state[j], self.x[j] = FIXED, self.model.lower[j]
        elif self.x[j] <= self.model.lower[j]:
            self.state[j], self.x[j] = AT_LOWER, self.model.lower[j]
        elif self.x[j] >= self.model.upper[j]:
            self.state[j], self.x[j] = AT_UPPER, self.model.upper[j]
        else:
            self.state[j] = HELD

    cdef int install(self) except -1 nogil:
        """Take the basis from the states, of which exactly m are BASIC."""
        cdef int j, count = 0
        for j in range(self.size):
            if self.state[j] == BASIC:
                self.variable[count], self.position[j] = j, count
                count += 1
        self.rows.sort(self.state)
        return self.factorize()

    cdef int factorize(self) except -1 nogil:
        """Dependent columns give way to the slacks of the rows that they leave uncovered."""
        cdef int k, position, slack
        self.is_factored, self.column_of = False, -1
        while True:
            self.lu.factorize(self.A, self.variable)
            self.factorizations += 1
            if self.lu.rank == self.m:
                self.is_factored = True
                return 0
            for k in range(self.m - self.lu.rank):
                self.make_nonbasic(self.variable[self.lu.dependent_column(k)])
            for k in range(self.m - self.lu.rank):
                position, slack = self.lu.dependent_column(k), self.model.n + self.lu.unpivoted_row(k)
                self.variable[position], self.position[slack], self.state[slack] = slack, position, BASIC
                self.repairs += 1
            self.rows.sort(self.state)

    cdef bint renew(self) except -1 nogil:
        """Factorize a basis that steps have led to. True if it needed repair; the threshold is stricter from then."""
        cdef int repairs = self.repairs
        self.factorize()
        if self.repairs > repairs:
            self.lu.tighten()
        return self.repairs > repairs

    cdef bint needs_factorization(self) noexcept nogil:
        return not self.is_factored or self.lu.updates >= self.update_limit or self.lu.is_worn()

    cdef dict statistics(self):
        return {"factorizations": self.factorizations, "repairs of the basis": self.repairs}

    # The point

    cdef double residual(self) noexcept nogil:
        """Leaves Ax in `work`, and returns its largest entry."""
        self.work.clear()
        self.A.add_product(1, self.x, self.work.value)
        self.work.reindex()
        return self.work.largest()

    cdef void satisfy_rows(self, bint precisely) noexcept nogil:
        """Correct the basic variables. From a precise residual, that is a step of iterative refinement."""
        cdef int k, i
        if precisely:
            for i in range(self.m):
                self.work.value[i] = precise_dot(self.rows.rows, i, self.x, 0)
            self.work.reindex()
        else:
            self.residual()
        self.lu.solve(self.work)
        for k in range(self.work.count):
            i = self.work.index[k]
            self.x[self.variable[i]] -= self.work.value[i]

    cdef void return_to_bounds(self) noexcept nogil:
        """Restore the model's bounds, and put the variables that are not basic on or within them."""
        cdef int j
        memcpy(self.lower, self.model.lower, self.size * sizeof(double))
        memcpy(self.upper, self.model.upper, self.size * sizeof(double))
        for j in range(self.size):
            if self.state[j] == AT_LOWER or self.state[j] == FIXED:
                self.x[j] = self.lower[j]
            elif self.state[j] == AT_UPPER:
                self.x[j] = self.upper[j]
            elif self.state[j] != BASIC:
                self.x[j] = min(max(self.x[j], self.lower[j]), self.upper[j])

    # A change of basis

    cdef void solve_column(self, int j) noexcept nogil:
        if self.column_of != j:
            self.column.clear()
            add_column(self.A, j, 1, self.column)
            self.lu.solve_entering(self.column)
            self.column_of = j

    cdef void solve_row(self, int position) noexcept nogil:
        self.lu.solve_leaving(position, self.work)
        self.row.clear()
        self.rows.add_product(self.work, self.row)

    cdef bint solve_pivot(self, int position, int entering) noexcept nogil:
        """The column to go with `row`, which is that position's. False if they disagree and new factors may help."""
        self.solve_column(entering)
        cdef double pivot = self.column.value[position]
        return fabs(pivot - self.row.value[entering]) < DISAGREEMENT * fabs(pivot) or self.lu.updates == 0

    cdef int exchange(self, int position, char leaves_as) except -1 nogil:
        """The variable of `column` takes that position. An update that fails leaves `is_factored` false."""
        cdef int entering = self.column_of, leaving = self.variable[position]
        self.variable[position], self.position[entering] = entering, position
        self.state[entering], self.state[leaving] = BASIC, leaves_as
        self.rows.remove(entering)
        if leaves_as != FIXED:
            self.rows.add(leaving)
        self.is_factored, self.column_of = False, -1
        self.is_factored = self.lu.replace_column(position, self.column.value[position])
        return 0

    cdef bint shorten_columns(self) except -1 nogil:
        """Trade each HELD variable whose column of Z is long for the basic one that makes it so. True if any was."""
        cdef int j, position, trades = 0
        for j in range(self.size):
            if self.state[j] != HELD:
                continue
            self.lu.watch.poll()
            self.solve_column(j)
            if self.column.largest() >= LONG_COLUMN:
                position = self.column.where_largest()
                self.exchange(position, unless_fixed(self.model, self.variable[position], HELD))
                trades += 1
                if self.needs_factorization():
                    self.factorize()
        if trades > 0 and self.lu.updates > 0:
            self.factorize()
        return trades > 0

    # Products with Z and Z'

    cdef void edge(self, int j, double sign, SparseVector p) noexcept nogil:
        """p = ±Z e_j: how all variables move when the nonbasic variable j moves alone."""
        self.solve_column(j)
        p.clear()
        push(p, j, sign)
        append_basics(self, self.column, -sign, p)

    cdef void complete(self, SparseVector p) noexcept nogil:
        """Add to a move of nonbasic variables the move of the basic ones that keeps Ap = 0."""
        self.work.clear()
        self.A.add_sparse_product(p, self.work)
        self.lu.solve(self.work)
        append_basics(self, self.work, -1, p)

    cdef void solve_multipliers(self, SparseVector g) noexcept nogil:
        """Leaves -B^-T g_B in `work`, so that (Z'g)_j = g_j + a_j'work."""
        cdef int k, j
        self.work.clear()
        for k in range(g.count):
            j = g.index[k]
            if self.state[j] == BASIC:
                push(self.work, self.position[j], -g.value[j])
        if self.work.count > 0:
            self.lu.solve_transposed(self.work)

    cdef void reduce(self, SparseVector g, SparseVector reduced) noexcept nogil:
        """reduced = Z'g, for the variables that can move."""
        cdef int k, j
        self.solve_multipliers(g)
        reduced.clear()
        for k in range(g.count):
            j = g.index[k]
            if not self.state[j] & (BASIC | FIXED):
                push(reduced, j, g.value[j])
        self.rows.add_product(self.work, reduced)

    cdef double reduce_fully(self, double* g, bint precisely) noexcept nogil:
        """g becomes g - A'y, with y such that the basic entries vanish. Returns the largest entry of y."""
        cdef int i, j
        for i in range(self.m):
            self.work.value[i] = -g[self.variable[i]]
        self.work.reindex()
        self.lu.solve_transposed(self.work)
        cdef double largest = self.work.largest()
        if not precisely:
            self.A.add_transposed_product(1, self.work.value, g)
        elif largest > 0:
            for j in range(self.size):
                g[j] = precise_dot(self.A, j, self.work.value, g[j])
            self.reduce_fully(g, False)
        return largest


cdef inline void append_basics(Basis basis, SparseVector by_position, double sign, SparseVector p) noexcept nogil:
    cdef int* index = p.index + p.count
    cdef int k, i, j
    for k in range(by_position.count):
        i = by_position.index[k]
        j = basis.variable[i]
        index[k], p.value[j] = j, sign * by_position.value[i]
    p.count += by_position.count
