"""The superbasic variables, and the Cholesky factor of the Hessian reduced to them.

Inertia control, after Gill, Murray, Saunders and Wright, "Inertia-controlling methods for general quadratic
programming" (1991): a variable is released only while the reduced Hessian is positive definite, so at most its last
pivot is not positive. While that pivot is open, the direction is the one conjugate to all other superbasics. Its
curvature p'Hp is the pivot's square, and measuring it that way avoids the cancellation in z'Hz - r'r.

If that curvature is negative, R has a zero there. It is then the factor for an H with the deficit added to the last
member's diagonal entry, and so takes every update as in the convex case.

Past a limit on their number the subspace is implicit: the factor is given up, and directions come from CG.
"""

cimport cython
from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memcpy

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.implicit cimport reduce_to
from qpsolve.engines.newton_equations cimport NewtonEquations
from qpsolve.engines.objective cimport Objective, curves_down
from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, NEARLY_CONVEX
from qpsolve.prepare.model cimport HELD, SUPERBASIC
from sparsela.csc cimport nonzeros
from sparsela.dense.simd cimport dot, norm, scale_vector
from sparsela.dense.triangular cimport Triangular
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector, push
from sparsela.watch cimport Watch

from sparsela.limits import has_room

cdef double CLEAR_CURVATURE = 1e-10  # of the largest; a variable with less is left to be released on its own
cdef double CLEAR_PIVOT = 1e-5  # of its column in R; a smaller one is measured again
cdef double CLEAR_REMAINDER = 1e-6  # of the curvature along any direction: what a downdate must leave
cdef double REPLACEMENT_PIVOT = 0.5  # of the largest
cdef int ALWAYS_FITS = 1000  # members


@cython.final
cdef class Subspace:
    def __cinit__(self, Basis basis not None, Objective objective not None, options, Watch watch not None):
        cdef int n = basis.model.n
        self.basis, self.objective, self.watch = basis, objective, watch
        self.memory, self.R = Arena(), Triangular()
        self.member, self.u, self.v = self.memory.ints(n), self.memory.doubles(n), self.memory.doubles(n)
        needs_limit = not basis.model.H.is_zero or options.superbasics_limit == 0  # an LP has no factor to outgrow
        cdef int most = min(options.superbasics_limit, n)
        if most >= ALWAYS_FITS and basis.model.problem.convexity in (NEARLY_CONVEX, COARSELY_ROUNDED):
            # Such an H is nearly singular, which makes CG slow. A factor about as large as H itself is affordable.
            most = max(most, <int>min(2 * sqrt(nonzeros(basis.model.problem.hessian)), n))
        while needs_limit and most > ALWAYS_FITS and not has_room(3.0 * most * most):  # R, and its copy as it grows
            most //= 2
        self.set_limit(most if needs_limit else n)

    cdef int set_limit(self, int limit) except -1:
        self.limit = limit
        if limit < self.basis.model.n and self.equations is None:
            self.equations = NewtonEquations(self.basis, self.objective, self.watch)
            self.equations.use(self.member)
        return 0

    # Members come and go

    cdef int gather(self) except -1 nogil:
        """Start anew, with as many of the variables between their bounds as keep R nonsingular, or with all."""
        cdef int j
        cdef int k, count = 0
        cdef double largest = 0
        self.dissolve()
        for j in range(self.basis.size):
            if self.basis.state[j] == HELD:
                self.member[count] = j
                count += 1
        if count > self.limit:
            return self.gather_implicitly()

        self.R.begin_matrix(count)
        for k in range(count):
            self.watch.poll()
            self.basis.edge(self.member[k], 1, self.basis.row)
            self.project_hessian(self.basis.row, k, count, self.R.matrix_row(k))
            largest = max(largest, self.R.matrix_row(k)[k], self.objective.flatness / CLEAR_CURVATURE)
        cdef int* order = <int*>self.u
        self.size = self.R.factorize(order, CLEAR_CURVATURE * largest, self.watch)
        for k in range(self.size):
            order[k] = self.member[order[k]]
        for k in range(self.size):
            self.member[k], self.basis.state[order[k]] = order[k], SUPERBASIC
        return 0

    cdef int gather_implicitly(self) except -1 nogil:
        cdef int j
        for j in range(self.basis.size):
            if self.basis.state[j] == HELD:
                self.admit(j)
        self.equations.restart()
        return 0

    cdef void dissolve(self) noexcept nogil:
        cdef int k
        for k in range(self.size):
            if self.basis.state[self.member[k]] == SUPERBASIC:
                self.basis.state[self.member[k]] = HELD
        self.size, self.is_open, self.is_new, self.is_implicit = 0, False, False, False
        self.deficit = 0
        self.R.clear()

    cdef int release(self, int j, SparseVector p) except -1 nogil:
        """Append a nonbasic variable, with its pivot open. Overwrites p."""
        if self.is_implicit or self.size >= max(self.limit, 1):
            return self.admit(j)
        if self.size > 0:
            self.basis.edge(j, 1, p)
            self.project_hessian(p, 0, self.size, self.u)
            self.R.solve_transposed(self.u, self.size)
        self.R.append_column(self.u, 0)
        self.member[self.size], self.basis.state[j] = j, SUPERBASIC
        self.size += 1
        self.is_open = self.is_new = True
        return 0

    cdef int admit(self, int j) except -1 nogil:
        """Append a nonbasic variable, and be implicit from now on."""
        if not self.is_implicit and self.limit > 1:
            with gil:
                self.R = Triangular()  # which frees the old one's memory
        self.R.clear()
        self.member[self.size], self.basis.state[j] = j, SUPERBASIC
        self.size += 1
        self.is_implicit, self.is_open, self.is_new, self.deficit = True, False, False, 0
        return 0

    cdef void withdraw(self, char state) noexcept nogil:
        """Take the last member out again."""
        self.fix(self.member[self.size - 1], state)
        self.is_open = False

    cdef void fix(self, int j, char state) noexcept nogil:
        self.remove(self.place_of(j))
        self.basis.state[j] = state

    cdef int best_replacement(self) noexcept nogil:
        """The member to enter the basis at the position of `basis.row`: a large pivot, far from its bounds."""
        cdef const double* pivot = self.basis.row.value
        cdef int k, j, best = self.member[self.size - 1]
        cdef double room, most_room = -1, least_pivot = REPLACEMENT_PIVOT * self.largest(pivot)
        for k in range(self.size):
            j = self.member[k]
            if fabs(pivot[j]) >= least_pivot:
                room = fabs(min(self.basis.x[j] - self.basis.lower[j], self.basis.upper[j] - self.basis.x[j]))
                if room >= most_room:
                    best, most_room = j, room
        return best

    cdef void make_basic(self, int j) noexcept nogil:
        """Member j replaces the basic variable of `basis.row`, which is fixed."""
        cdef int place = self.place_of(j)
        cdef double deficit = self.deficit if place == self.size - 1 else 0
        if self.size > 1:
            self.eliminate(place, 1)
        self.remove(place)
        if deficit > 0:  # each other member now moves j by its entry in v, and so has a share of j's deficit
            scale_vector(self.size, sqrt(deficit), self.v, self.v)
            downdate(self)

    cdef void trade(self, int j, int basic) noexcept nogil:
        """Member j and the basic variable of `basis.row` change places. The subspace stays the same."""
        cdef int place = self.place_of(j)
        self.eliminate(place, -1 / self.basis.row.value[j])
        self.member[place] = basic

    # Directions

    cdef double largest(self, const double* d) noexcept nogil:
        cdef int k
        cdef double size = 0
        for k in range(self.size):
            size = max(size, fabs(d[self.member[k]]))
        return size

    cdef double slope(self, const double* d, SparseVector p) noexcept nogil:
        """Along a direction in the subspace, by the reduced gradient d."""
        cdef int k
        cdef double total = 0
        for k in range(self.size):
            total += d[self.member[k]] * p.value[self.member[k]]
        return total

    cdef int direction(self, const double* d, SparseVector p) except -1 nogil:
        """Downhill for the reduced gradient d: Newton's, or the conjugate one that moves the last member by 1."""
        cdef int k, last = self.size - 1
        cdef double slope = d[self.member[last]], factor = -1
        if self.is_implicit:
            self.equations.solve(self.size, d, self.u)
            factor = 1
        elif self.is_open:
            self.R.get_column(last, self.u)
            self.R.solve(self.u, last)
            self.u[last] = -1
            if not self.is_new:
                for k in range(last):
                    slope -= self.u[k] * d[self.member[k]]
            factor = copysign(1, slope)
        else:
            for k in range(self.size):
                self.u[k] = d[self.member[k]]
            self.R.solve_transposed(self.u, self.size)
            self.R.solve(self.u, self.size)

        p.clear()
        for k in range(self.size):
            if self.u[k] != 0:
                push(p, self.member[k], factor * self.u[k])
        if self.is_open and p.count == 1:
            self.basis.edge(self.member[last], -factor, p)  # keeps the column, in case that member becomes basic
        else:
            self.basis.complete(p)
        return 0

    cdef void measure(self) noexcept nogil:
        """Close an open pivot, if the objective curves up along the conjugate direction that it has looked along."""
        if self.is_open and self.objective.curvature > self.objective.flatness:
            self.R.set_diagonal(self.size - 1, sqrt(self.objective.curvature))
            self.is_open, self.deficit = False, 0
        elif self.is_open:
            self.R.set_diagonal(self.size - 1, 0)
            self.deficit = -self.objective.curvature if curves_down(self.objective) else 0

    # Parts of the above

    cdef int place_of(self, int j) noexcept nogil:
        cdef int k = self.size - 1
        while self.member[k] != j:
            k -= 1
        return k

    cdef void eliminate(self, int place, double factor) noexcept nogil:
        """Multiply z_j at that place by the factor, and take (w_k / w_j) z_j from each other z_k; w is `basis.row`."""
        cdef const double* w = self.basis.row.value
        cdef int k
        if self.is_implicit:
            return
        for k in range(self.size):
            self.v[k] = -w[self.member[k]] / w[self.member[place]]
        self.v[place] = factor - 1
        self.R.get_column(place, self.u)
        self.R.add_rank_one(self.u, self.v)

    cdef void remove(self, int k) noexcept nogil:
        """In exact arithmetic this closes a zero pivot, since the flat direction was just blocked."""
        cdef bint was_last = k == self.size - 1
        self.size -= 1
        if self.is_implicit:
            self.member[k], self.is_implicit = self.member[self.size], self.size > 0
            return
        self.R.delete_column(k)
        for k in range(k, self.size):
            self.member[k] = self.member[k + 1]
        self.is_new = False
        if self.size == 0 or (was_last and self.deficit > 0):
            self.is_open, self.deficit = False, 0
        elif self.deficit == 0:
            self.R.get_column(self.size - 1, self.u)
            self.is_open = fabs(self.u[self.size - 1]) <= CLEAR_PIVOT * norm(self.size, self.u) and self.is_open

    cdef int project_hessian(self, SparseVector z, int first, int end, double* result) except -1 nogil:
        """Entries first:end of Z'Hz."""
        self.objective.look_along(z)
        reduce_to(self.basis, self.objective.bend, self.member + first, end - first, result + first)
        return 0


cdef void downdate(Subspace self) noexcept nogil:
    """Take vv' from R'R. While that would leave it indefinite, the member most to blame is held where it is."""
    cdef double* u = self.u
    cdef double* v = self.v
    cdef int k, worst
    cdef double remainder
    while self.size > 0:
        memcpy(u, v, self.size * sizeof(double))
        self.R.solve_transposed(u, self.size)
        remainder = 1 - dot(self.size, u, u)
        if remainder > CLEAR_REMAINDER:
            scale_vector(self.size, -1 / (1 + sqrt(remainder)), u, u)
            self.R.add_rank_one(u, v)
            return
        self.R.solve(u, self.size)
        worst = self.size - 1
        for k in range(self.size):
            if u[k] * v[k] > u[worst] * v[worst]:
                worst = k
        self.fix(self.member[worst], HELD)
        for k in range(worst, self.size):
            v[k] = v[k + 1]
