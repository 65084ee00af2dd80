"""The problem as a method sees it: scaled, minimized, with a slack for each row. And the way back."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from qpsolve.answer cimport Answer
from qpsolve.engines.hessian cimport scaled_hessian
from qpsolve.prepare.equilibration cimport equilibrate
from qpsolve.prepare.scaling cimport choose_units
from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of, zeros
from sparsela.csc cimport Csc, new_csc, nonzeros
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

from qpsolve.result import State

cdef char PUBLIC_LOWER = State.AT_LOWER, PUBLIC_UPPER = State.AT_UPPER
cdef char PUBLIC_SUPERBASIC = State.SUPERBASIC, PUBLIC_BASIC = State.BASIC
cdef double NOISE = 1e-14  # in a point whose entries are about 1


@cython.final
cdef class Model:
    def __cinit__(
        self, Problem problem not None, options, int form=FOR_BASIS, const double[::1] units=None, sense=None,
        Watch watch=None,
    ):
        """Given `units` and `sense`, it takes those instead of choosing its own."""
        cdef int j
        self.problem = problem
        self.m, self.n, self.size = problem.m, problem.n, problem.m + problem.n
        self.sense = -1 if problem.maximize else 1
        self.memory = Arena()
        self.unit = self.memory.doubles(4 * <int64_t>self.size)
        self.cost = self.unit + self.size
        self.lower, self.upper = self.cost + self.size, self.cost + 2 * self.size

        if units is not None:
            for j in range(self.size):
                self.unit[j] = units[j]
            self.sense = sense
        elif form == AS_GIVEN:
            choose_units(problem, 0, 0, self.unit)
        elif form == FOR_KKT and options.scale > 0:
            self.sense *= equilibrate(problem, self.unit, watch)
        else:
            choose_units(problem, options.scale, options.scale_tolerance, self.unit, watch)
        if watch is not None:
            watch.poll()
        self.A = problem.constraints if form == AS_GIVEN else with_slacks(problem.constraints, self.unit)
        if watch is not None:
            watch.poll()
        self.H = scaled_hessian(problem, NULL if form == AS_GIVEN else self.unit, self.sense)
        if watch is not None:
            watch.poll()
        self.load_vectors()

    cdef void load_vectors(self) noexcept nogil:
        cdef const double* unit = self.unit
        cdef const double* least = self.problem.least
        cdef const double* most = self.problem.most
        cdef double* lower = self.lower
        cdef double* upper = self.upper
        cdef int j
        for j in range(self.n):
            self.cost[j] = self.sense * self.problem.cost[j] * self.unit[j]
        for j in range(self.size):
            lower[j], upper[j] = least[j] / unit[j], most[j] / unit[j]

    @property
    def units(self):
        return [self.unit[j] for j in range(self.size)]

    cdef Answer restore(self, const double* x, const double* d, const char* state):
        """The point within its bounds, and multipliers on the working set only, none with the wrong sign."""
        cdef Answer answer = Answer(self.m, self.n)
        cdef const double* lower = self.lower
        cdef const double* upper = self.upper
        cdef const double* unit = self.unit
        cdef double* values = answer.value
        cdef char* public = answer.state
        cdef Py_ssize_t j
        cdef char place
        cdef double value, slope
        for j in range(self.size):
            place = state[j] if state[j] != FIXED else AT_UPPER if d[j] < 0 else AT_LOWER
            if place == AT_LOWER:
                public[j], value, slope = PUBLIC_LOWER, lower[j], max(d[j], 0.0)
            elif place == AT_UPPER:
                public[j], value, slope = PUBLIC_UPPER, upper[j], min(d[j], 0.0)
            else:
                public[j] = PUBLIC_BASIC if place == BASIC else PUBLIC_SUPERBASIC
                value, slope = min(max(x[j], lower[j]), upper[j]), 0
                if 0 < fabs(value) < NOISE and costs_for_nothing(self, j, x):
                    value = 0
            values[j] = value * unit[j] + 0.0  # which turns -0.0 into 0.0
            if slope != 0:
                answer.multiplier[j] = -slope / (self.sense * unit[j])
        return answer

    cdef object restore_ray(self, const double* ray):
        """Without the entries, too small for the ratio test, that lead toward a bound."""
        cdef cnp.ndarray restored = zeros(self.n)
        cdef int j
        for j in range(self.n):
            if fabs(self.upper[j] if ray[j] > 0 else self.lower[j]) == INFINITY:
                doubles_of(restored)[j] = ray[j] * self.unit[j]
        return normalized(restored)

    cdef object restore_farkas(self, const double* d, const double* gradient):
        """From the gradient of phase 1, without the rounding errors that point at an infinite bound."""
        cdef cnp.ndarray restored = zeros(self.m)
        cdef int j
        cdef double y
        for j in range(self.n, self.size):
            y = gradient[j] - d[j]
            if fabs(self.upper[j] if y > 0 else self.lower[j]) < INFINITY:
                doubles_of(restored)[j - self.n] = y / self.unit[j]
        return normalized(restored)


cdef bint costs_for_nothing(Model model, int j, const double* x) noexcept:
    """Whether only rounding keeps a variable from the bound 0 that its cost, which may be huge, presses it against."""
    cdef int k
    cdef double bound = model.lower[j] if model.cost[j] > 0 else model.upper[j]
    if model.cost[j] == 0 or bound != 0 or model.H.diagonal[j] != 0:
        return False
    for k in range(model.n):
        if fabs(x[j]) < NOISE * fabs(x[k]):
            return True
    return False


cdef object normalized(object vector):
    return vector / (abs(vector).max(initial=0) or 1)


cdef Csc with_slacks(Csc A, const double* unit):
    cdef int i, j, m = A.rows, n = A.columns
    cdef Csc S = new_csc(m, n + m, nonzeros(A) + m)
    cdef int64_t p
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            S.index[p] = A.index[p]
            S.value[p] = A.value[p] * (unit[j] / unit[n + A.index[p]])
        S.start[j + 1] = A.start[j + 1]
    for i in range(m):
        p = nonzeros(A) + i
        S.index[p], S.value[p], S.start[n + i + 1] = i, -1, p + 1
    return S
