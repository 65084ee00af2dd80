"""How far to go along a direction: two passes, under the EXPAND procedure.

From Gill, Murray, Saunders and Wright, "A practical anti-cycling procedure for linearly constrained optimization"
(1989). The first pass finds the reach of the step with all bounds widened by a working tolerance. The second picks,
of the variables that meet their true bound within that reach, one with a large pivot. The tolerance grows a little at
every step, so a positive step is always possible, at the price of leaving a variable slightly past its bound.

A variable that is far slower than the fastest is taken to be at rest, since its speed may be rounding error. On an
ill-conditioned basis it is not, and a long step takes it across its bound. The steps that bring it back then close a
cycle, in which none is degenerate. So where that is seen to happen, such speeds count from then on.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from qpsolve.engines.basis cimport Basis
from qpsolve.methods.breakpoints cimport Breakpoint, keep_within, turning_point
from qpsolve.prepare.model cimport BASIC
from sparsela.memory cimport Arena
from sparsela.vector cimport SparseVector

cdef double LONG_STEP_PIVOT = 0.1  # of the largest: in phase 1, going further is worth a smaller pivot
cdef double TEXTBOOK_PIVOT = 1e-3  # likewise, for the least index
cdef int EXCUSED_OVERRUNS = 3


@cython.final
cdef class RatioTest:
    def __cinit__(self, Basis basis not None, options):
        self.basis, self.memory = basis, Arena()
        self.points = <Breakpoint*>self.memory.allocate(0, sizeof(Breakpoint))
        self.memory.resize(&self.points, 2 * <Py_ssize_t>basis.size, sizeof(Breakpoint))  # few are used, so not zeroed
        self.pivot_tolerance, self.final_tolerance = options.pivot_tolerance, options.feasibility_tolerance
        self.period = min(options.expand_frequency, 10**9)
        self.restart()

    cdef void restart(self) noexcept nogil:
        self.tolerance = self.final_tolerance / 2
        self.growth = self.tolerance / self.period if self.period > 0 else 0

    cdef bint is_spent(self) noexcept nogil:
        """Whether it is time to put the nonbasic variables back on their bounds, and restart."""
        return self.tolerance >= self.final_tolerance

    cdef Step feasible_step(self, SparseVector p, double longest) noexcept nogil:
        """The step of at most that length which keeps a feasible point feasible."""
        cdef const double* x = self.basis.x
        cdef const double* lower = self.basis.lower
        cdef const double* upper = self.basis.upper
        cdef double slowest = self.begin(p), slack = self.tolerance, reach = longest, speed, room
        cdef int k, j, count = 0
        for k in range(p.count):
            j = p.index[k]
            speed = fabs(p.value[j])
            room = upper[j] - x[j] if p.value[j] > 0 else x[j] - lower[j]
            if room < reach * speed and speed > slowest:
                self.points[count] = Breakpoint(j, p.value[j] > 0, speed, room / speed, (room + slack) / speed)
                reach = max(min(reach, self.points[count].relaxed), 0)
                count += 1
        if reach == longest:
            return Step(longest, -1, False, False)
        return self.step_to(self.points + self.choose(count, reach, 1), reach)

    cdef Step long_step(self, SparseVector p, const double* infeasible, double slope) noexcept nogil:
        """The step that minimizes the sum of infeasibilities, whose slope rises by its speed at each breakpoint."""
        cdef double slowest = self.begin(p), slack = self.tolerance, reach = INFINITY, speed, sign, near, far
        cdef int k, j, count = 0
        cdef bint rises
        for k in range(p.count):
            j = p.index[k]
            speed, rises = fabs(p.value[j]), p.value[j] > 0
            sign = 1 if rises else -1
            if speed <= slowest or infeasible[j] == sign:
                continue
            far = sign * ((self.basis.upper[j] if rises else self.basis.lower[j]) - self.basis.x[j])
            if infeasible[j] != 0:
                near = sign * ((self.basis.lower[j] if rises else self.basis.upper[j]) - self.basis.x[j])
                self.points[count] = Breakpoint(j, not rises, speed, near / speed, near / speed)
                count += 1
            if far < reach * speed:
                self.points[count] = Breakpoint(j, rises, speed, far / speed, (far + slack) / speed)
                # Past this one the slope is sure to be positive, or the variable must not go.
                if speed >= -slope or self.basis.state[j] != BASIC or self.is_textbook:
                    reach = max(min(reach, self.points[count].relaxed), 0)
                count += 1
        count = keep_within(self.points, count, reach)
        if count == 0:
            return Step(INFINITY, -1, False, False)
        reach = min(reach, turning_point(self.points, count, 0 if self.is_textbook else slope))
        return self.step_to(self.points + self.choose(count, reach, LONG_STEP_PIVOT), reach)

    cdef void review(self, SparseVector p, double length) noexcept nogil:
        """After a step along p that has moved the point, but made no progress."""
        cdef double x, speed, slowest = self.pivot_tolerance * self.fastest, overlooked = 0
        cdef int k, j
        for k in range(p.count):
            j = p.index[k]
            x, speed = self.basis.x[j], fabs(p.value[j])
            if overlooked < speed <= slowest and side_of(self, j, x) != side_of(self, j, x - length * p.value[j]):
                overlooked = speed
        self.overruns += overlooked > 0
        if overlooked > 0 and self.overruns > EXCUSED_OVERRUNS:
            self.pivot_tolerance = 0.1 * overlooked / self.fastest

    cdef double begin(self, SparseVector p) noexcept nogil:
        """Returns the speed up to which a variable is taken to be at rest."""
        if not self.is_textbook:
            self.tolerance += self.growth
        self.fastest = p.largest()
        return self.pivot_tolerance * self.fastest

    cdef int choose(self, int count, double reach, double pivot_share) noexcept nogil:
        """The best of the breakpoints within reach that have that share of the largest pivot."""
        cdef Breakpoint* points = self.points
        cdef int k, best = -1
        cdef double least_speed = 0
        count = keep_within(points, count, reach)
        for k in range(count):
            least_speed = max(least_speed, (TEXTBOOK_PIVOT if self.is_textbook else pivot_share) * points[k].speed)
        for k in range(count):
            if self.basis.state[points[k].variable] != BASIC and points[k].exact >= 0 and not self.is_textbook:
                return k  # it needs no pivot at all
            if points[k].speed >= least_speed and (best < 0 or is_better(self, points + k, points + best)):
                best = k
        return best

    cdef Step step_to(self, Breakpoint* point, double reach) noexcept nogil:
        cdef double shortest = 0 if self.is_textbook else min(self.growth / point.speed, reach)
        return Step(max(point.exact, shortest), point.variable, point.at_upper, distance(self, point) == 0)


cdef inline int side_of(RatioTest self, int j, double x) noexcept nogil:
    return (x > self.basis.upper[j] + self.tolerance) - (x < self.basis.lower[j] - self.tolerance)


cdef inline bint is_better(RatioTest self, Breakpoint* a, Breakpoint* b) noexcept nogil:
    if self.is_textbook:
        return a.variable < b.variable
    return distance(self, a) > distance(self, b) or (distance(self, a) == distance(self, b) and a.speed > b.speed)


cdef inline double distance(RatioTest self, Breakpoint* point) noexcept nogil:
    return point.exact if point.exact * point.speed > self.tolerance else 0
