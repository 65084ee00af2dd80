"""The dense engine: Idnani's J and R, updated by Givens rotations (his chapter 4).

With G = U'U and U'⁻¹N = Q(R; 0), the matrix J = U⁻¹Q has J'GJ = I and J'N = (R; 0). Its columns after the first
`count` span the directions that keep every member's value. J is formed when the first constraint is projected.

Any rotation of those free columns is as good. So a projection turns them until the first is the projected normal, which
saves combining them, and leaves an addition nothing to do but extend R.
"""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from qpsolve.engines.manifold cimport MEMBER, Manifold
from qpsolve.prepare.model cimport FIXED, Model
from sparsela.csc cimport Csc, nonzeros
from sparsela.dense.cholesky cimport factorize_definite, invert
from sparsela.dense.panel cimport Panel, whole_lines
from sparsela.dense.simd cimport (
    Rotation,
    dot,
    dots,
    rotate_backward,
    rotate_forward,
    scale_vector,
    subtract_combination,
)
from sparsela.dense.trapezoid cimport back_substitute, forward_substitute, gather
from sparsela.dense.triangular cimport Triangular
from sparsela.watch cimport Watch

cdef double LEAST_PIVOT = 1e-11  # of G's diagonal entry
cdef double LEAST_SINE = 1e-11  # of the angle between a normal and the members' span
cdef double DENSE = 0.2  # the share of A's entries from which products are faster without indices


cdef Manifold dense_manifold(Model model, Watch watch):
    return DenseManifold.__new__(DenseManifold, model, watch)


cdef bint bequeath(Manifold manifold, Manifold heir, const int[::1] place) except -1:
    if not (isinstance(manifold, DenseManifold) and isinstance(heir, DenseManifold)):
        return False
    cdef DenseManifold old = manifold, new = heir
    cdef int j, k
    for k in reversed(range(old.count)):
        if place[old.members[k]] < 0:
            old.drop(k)
    new.U, new.factorizations, new.updates = old.U, old.factorizations, old.updates
    if old.has_J:
        new.make_room()
        new.J, new.R, new.has_J = old.J, old.R, True
    for k in range(old.count):
        j = old.members[k]
        new.enlist(place[j], old.state[j])
        new.d[place[j]] = old.d[j]
    return True


@cython.final
cdef class DenseManifold(Manifold):
    cdef Panel U
    cdef Panel J  # or None
    cdef Triangular R
    cdef bint has_J
    cdef int padded  # n, rounded up; the vectors below are zero from n on
    cdef double* w  # J' times the normal last projected
    cdef int projected  # whose normal that is, or -1
    cdef int reach  # from here on w stands for zeros, whatever it holds
    cdef double* normal
    cdef double* work
    cdef Rotation* chain
    cdef double** columns  # of A, or NULL if that is sparse
    cdef Csc rows  # otherwise

    def __cinit__(self, Model model, Watch watch):
        self.padded, self.projected, self.U = whole_lines(self.n), -1, Panel(True)
        self.U.reserve(self.n, self.padded)
        self.U.count = self.U.length = self.n
        self.w = self.memory.doubles(3 * <int64_t>self.padded)
        self.normal, self.work = self.w + self.padded, self.w + 2 * self.padded
        if nonzeros(model.problem.constraints) >= DENSE * model.m * self.n:
            self.spread_columns()

    cdef int spread_columns(self) except -1:
        """A column without zeros is dense as it is stored."""
        cdef Csc A = self.model.A
        cdef const int* index = A.index
        cdef const double* value = A.value
        cdef double* column
        cdef int j
        cdef int64_t p, m = A.rows
        cdef double* room = self.memory.doubles(m * self.n) if A.start[self.n] < m * self.n else NULL
        self.columns = <double**>self.memory.allocate(self.n, sizeof(double*))
        for j in range(self.n):
            if A.start[j + 1] - A.start[j] == m:
                self.columns[j] = A.value + A.start[j]
                continue
            self.columns[j] = column = room + j * m
            for p in range(A.start[j], A.start[j + 1]):
                column[index[p]] = value[p]
        return 0

    cdef bint factorize(self) except -1 nogil:
        cdef int j
        cdef double root
        for j in range(self.n):
            if self.factorizations > 0:
                memset(self.U.vector[j], 0, self.padded * sizeof(double))
            copy_upper_row(self.model, j, self.U.vector[j])
            self.U.vector[j][j] = self.U.vector[j][j] + self.shift[j]
        self.dismiss_all()
        self.factorizations += 1
        self.has_J = self.has_lengths = False
        if not factorize_definite(self.U, self.watch):
            return False
        for j in range(self.n):
            root = self.U.vector[j][j]
            if not root * root > LEAST_PIVOT * (self.model.H.diagonal[j] + self.shift[j]):
                return False
        return True

    cdef int make_room(self) except -1:
        if self.columns == NULL:
            self.rows = self.model.A.transpose()
        self.chain = <Rotation*>self.memory.allocate(self.n, sizeof(Rotation))
        self.J = Panel()
        self.R = Triangular()
        return 0

    cdef int form_J(self) except -1 nogil:
        if self.R is None:
            with gil:
                self.make_room()
        invert(self.U, self.J, self.watch)
        self.R.clear()
        self.has_J, self.projected = True, -1
        return 0

    cdef int install(self, const char* wanted) except -1 nogil:
        cdef int j, round
        cdef char present = 0
        self.dismiss_all()
        self.has_J = False
        for j in range(self.size):
            present |= wanted[j]
        for round in range(2 if present & MEMBER else 0):
            for j in range(self.size):
                if wanted[j] & MEMBER and (wanted[j] == FIXED) == (round == 0) and self.count < self.n:
                    self.watch.poll()
                    if self.transform(j) > 0:
                        self.add(j, wanted[j])
        return 0

    cdef double transform(self, int p) except -1 nogil:
        """Find w, and gather its part outside the members' span into w[count].

        Returns the square of that part, or 0 if it is lost in rounding.
        """
        cdef int k, q = self.count
        if not self.has_J:
            self.form_J()
        if p != self.projected:
            if p < self.n:
                for k in range(self.n):
                    self.w[k] = self.J.vector[k][p]
            else:
                self.transform_row(p - self.n)
            self.projected, self.reach = p, self.n
        if q == self.n:
            return 0
        if q + 1 < self.reach:
            gather(self.w, q, self.reach - 1, self.chain)
            rotate_backward(self.padded, self.J.vector, self.chain, q, self.reach - 1)
            self.reach = q + 1
        cdef double outside = self.w[q] * self.w[q]
        return outside if outside > LEAST_SINE * LEAST_SINE * dot(q, self.w, self.w) else 0

    cdef void transform_row(self, int i) noexcept nogil:
        cdef int j, k
        cdef int64_t p
        cdef double entry
        if self.columns != NULL:
            for j in range(self.n):
                self.normal[j] = self.columns[j][i]
            dots(0, self.padded, self.n, self.J.vector, self.normal, self.w)
            return
        memset(self.w, 0, self.n * sizeof(double))
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            j, entry = self.rows.index[p], self.rows.value[p]
            if j < self.n:  # and no slack
                for k in range(self.n):
                    self.w[k] += entry * self.J.vector[k][j]

    cdef double project(self, int p) except -1 nogil:
        cdef double curvature = self.transform(p)
        memcpy(self.r, self.w, self.count * sizeof(double))
        self.R.solve(self.r, self.count)
        if curvature > 0:
            scale_vector(self.n, self.w[self.count], self.J.vector[self.count], self.z)
        else:
            memset(self.z, 0, self.n * sizeof(double))
        return curvature

    cdef int add(self, int p, char side) except -1 nogil:
        cdef int q = self.count
        if q == self.R.rows.capacity:
            self.R.reserve(min(self.n, max(2 * q, 8)))
        self.R.append_column(self.w, self.w[q])
        self.enlist(p, side)
        self.projected = -1
        self.updates += 1
        return 0

    cdef int drop(self, int k) except -1 nogil:
        """w turns with J, since the constraint that caused the drop is usually projected again."""
        cdef double* w = self.w
        cdef Rotation g
        cdef int i
        self.R.delete_column(k)
        self.dismiss(k)
        rotate_forward(self.padded, self.J.vector, self.R.forward, k, self.count)
        for i in range(k, self.count):
            g = self.R.forward[i]
            w[i], w[i + 1] = g.c * w[i] + g.s * w[i + 1], g.c * w[i + 1] - g.s * w[i]
        self.updates += 1
        return 0

    cdef int solve(self, double* g, double* s) except -1 nogil:
        cdef double* t = self.work
        cdef int k
        if self.count == 0:
            forward_substitute(self.U, g, self.n)
            back_substitute(self.U, g, self.n)
            return 0
        dots(0, self.n, self.n, self.J.vector, g, t)
        self.R.solve_transposed(s, self.count)
        for k in range(self.count):
            t[k], s[k] = s[k], s[k] - t[k]
        self.R.solve(s, self.count)
        memset(self.normal, 0, self.n * sizeof(double))
        subtract_combination(0, self.padded, self.n, self.J.vector, t, self.normal)
        scale_vector(self.n, -1, self.normal, g)
        return 0

    cdef double face_weight(self, int k) except -1 nogil:
        """The square of row k of R's inverse."""
        memset(self.work, 0, self.count * sizeof(double))
        self.work[k] = 1
        self.R.solve_transposed(self.work, self.count)
        return dot(self.count - k, self.work + k, self.work + k)

    cdef void complete(self, double* x) noexcept nogil:
        if self.columns == NULL:
            Manifold.complete(self, x)
            return
        scale_vector(self.n, -1, x, self.work)
        memset(x + self.n, 0, self.model.m * sizeof(double))
        subtract_combination(0, self.model.m, self.n, self.columns, self.work, x + self.n)


cdef inline void copy_upper_row(Model model, int j, double* row) noexcept nogil:
    """Of the scaled H, from the diagonal on."""
    cdef int64_t p, first = model.problem.hessian.start[j], count = model.problem.hessian.start[j + 1] - first
    cdef const int* index = model.problem.hessian.index + first
    cdef const double* value = model.problem.hessian.value + first
    cdef const double* unit = model.unit
    cdef double factor = model.sense * unit[j]
    if count == model.n and model.A is model.problem.constraints:  # then nothing is scaled
        memcpy(row + j, value + j, (count - j) * sizeof(double))
    elif count == model.n:
        for p in range(j, count):
            row[p] = factor * value[p] * unit[p]
    else:
        for p in range(count):
            if index[p] >= j:
                row[index[p]] = factor * value[p] * unit[index[p]]
