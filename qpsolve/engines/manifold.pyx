"""A strictly convex objective on the manifold of a working set, with the operators of Idnani's thesis (1980).

A method sees only projected normals, multipliers and minima, and so runs alike on dense and on sparse factors.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from qpsolve.prepare.model cimport BASIC, FIXED, SUPERBASIC, Model
from sparsela.csc cimport column_dot, column_length
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


cdef class Manifold:
    def __cinit__(self, Model model not None, Watch watch not None):
        cdef int64_t n = model.n, size = model.size
        self.model, self.watch, self.n, self.size, self.memory = model, watch, n, size, Arena()
        self.state, self.members = self.memory.flags(size), self.memory.ints(size)
        self.v = self.memory.doubles(6 * size + 3 * n)  # at once, since a small solve notices each allocation
        self.d, self.z, self.r, self.length = self.v + size, self.v + 2 * size, self.v + 3 * size, self.v + 4 * size
        self.linear, self.shift, self.residual = self.length + size, self.length + size + n, self.v + 5 * size + 2 * n
        memcpy(self.linear, model.cost, n * sizeof(double))
        self.dismiss_all()

    cdef bint factorize(self) except -1 nogil:
        raise NotImplementedError

    cdef int install(self, const char* wanted) except -1 nogil:
        raise NotImplementedError

    cdef double project(self, int p) except -1 nogil:
        raise NotImplementedError

    cdef int add(self, int p, char side) except -1 nogil:
        raise NotImplementedError

    cdef int drop(self, int k) except -1 nogil:
        raise NotImplementedError

    cdef int solve(self, double* g, double* s) except -1 nogil:
        raise NotImplementedError

    cdef double face_weight(self, int k) except -1 nogil:
        raise NotImplementedError

    cdef void complete(self, double* x) noexcept nogil:
        cdef const int64_t* start = self.model.A.start
        cdef const int* index = self.model.A.index
        cdef const double* value = self.model.A.value
        cdef double* activity = x + self.n
        cdef int j
        cdef int64_t p
        cdef double entry
        memset(activity, 0, self.model.m * sizeof(double))
        for j in range(self.n):
            entry = x[j]
            if entry != 0:
                for p in range(start[j], start[j + 1]):
                    activity[index[p]] += entry * value[p]

    cdef int restart(self) except -1 nogil:
        cdef int j
        memset(self.v, 0, self.size * sizeof(double))
        memset(self.d, 0, self.size * sizeof(double))
        for j in range(self.n):
            self.residual[j] = -self.linear[j]
        return self.move_to_minimum()

    cdef int correct(self) except -1 nogil:
        """Idnani's x-correction, applied to the multipliers too. Ax must be up to date."""
        cdef double* g = self.residual
        cdef int j
        memset(g, 0, self.size * sizeof(double))
        self.model.H.add_product(self.v, g)
        for j in range(self.n):
            g[j] += self.linear[j] + self.shift[j] * self.v[j]
            g[j] = self.d[j] + column_dot(self.model.A, j, self.d + self.n) - g[j]
        return self.move_to_minimum()

    cdef int move_to_minimum(self) except -1 nogil:
        """Given the residual of the gradient."""
        cdef double* g = self.residual
        cdef double* s = g + self.n
        cdef double twice = 0
        cdef int j, k
        for k in range(self.count):
            s[k] = held_at(self, self.members[k]) - self.v[self.members[k]]
        self.solve(g, s)
        for j in range(self.n):
            self.v[j] = held_at(self, j) if self.state[j] & MEMBER else self.v[j] + g[j]
            twice += self.linear[j] * self.v[j]
        for k in range(self.count):
            j = self.members[k]
            self.d[j] += s[k]
            twice += self.d[j] * held_at(self, j)
        self.objective = twice / 2
        self.complete(self.v)
        return 0

    cdef void measure_normals(self) noexcept nogil:
        """Put off until a constraint is violated, since a small problem may end before."""
        if self.has_lengths:
            return
        cdef const int* index = self.model.A.index
        cdef const double* value = self.model.A.value
        cdef double* square = self.length
        cdef double* in_row = square + self.n
        cdef int j
        cdef int64_t p, first, count
        cdef double weight
        cdef double* stretch
        memset(square, 0, self.size * sizeof(double))
        for j in range(self.n):
            square[j] = weight = 1 / (self.model.H.diagonal[j] + self.shift[j])
            first, count = self.model.A.start[j], column_length(self.model.A, j)
            if count > 0 and index[first + count - 1] - index[first] == count - 1:  # no gaps: the compiler vectorizes
                stretch = in_row + index[first]
                for p in range(count):
                    stretch[p] += weight * value[first + p] * value[first + p]
            else:
                for p in range(first, first + count):
                    in_row[index[p]] += weight * value[p] * value[p]
        for j in range(self.size):
            square[j] = sqrt(square[j] + (square[j] == 0))
        self.has_lengths = True

    cdef void enlist(self, int p, char side) noexcept nogil:
        self.state[p] = FIXED if self.model.lower[p] == self.model.upper[p] else side
        self.members[self.count] = p
        self.count += 1

    cdef void dismiss(self, int k) noexcept nogil:
        cdef int j = self.members[k]
        self.state[j], self.d[j] = SUPERBASIC if j < self.n else BASIC, 0
        self.count -= 1
        memmove(self.members + k, self.members + k + 1, (self.count - k) * sizeof(int))

    cdef void dismiss_all(self) noexcept nogil:
        memset(self.state, SUPERBASIC, self.n)
        memset(self.state + self.n, BASIC, self.model.m)
        self.count = 0
