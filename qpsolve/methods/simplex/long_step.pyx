"""The dual ratio test with bound flipping.

This is the long dual step of Kostina and Kostyukova. Along a dual direction the dual objective is concave and piecewise
linear. Where a reduced gradient changes sign, its variable goes over to the other bound, and the slope falls by the
pivot times that distance. The step ends where the slope turns. Harris's tolerance then leaves a choice of breakpoints,
of which the largest pivot is taken.
"""

from libc.math cimport INFINITY, copysign, fabs

from qpsolve.methods.breakpoints cimport Breakpoint, keep_within, turning_point
from qpsolve.methods.pricing cimport is_attractive

cdef double LONG_STEP_PIVOT = 0.1  # of the largest on the way, or of 1: going further is not worth a smaller one
cdef double TEXTBOOK_PIVOT = 1e-3  # likewise, for the least index


cdef DualStep long_step(
    const DualTest* test, const int* index, int count, const double* p, double sign, double slope
) noexcept nogil:
    cdef Breakpoint* points = test.points
    cdef double total = 0, wanted = 0 if test.is_textbook else slope
    cdef int k
    count = list_breakpoints(test, index, count, p, sign, wanted)
    if count == 0:
        return DualStep(-1, INFINITY, 0, slope)
    for k in range(count):
        total += points[k].speed

    cdef double reach = turning_point(points, count, -wanted)
    count = keep_within(points, count, reach)
    for k in range(count):
        points[k].speed = fabs(p[points[k].variable])
    if not test.is_textbook:
        reach = min(reach, last_good_pivot(points, count))
    cdef Breakpoint chosen = points[choose(points, count, reach, test.is_textbook)]

    cdef double length = max(chosen.exact, 0)
    cdef int flips = 0
    for k in range(count):
        points[flips] = points[k]
        flips += points[k].relaxed < reach and points[k].exact <= length
    return DualStep(chosen.variable, length, flips, 0 if test.is_textbook else max(slope - total, 0))


cdef inline int list_breakpoints(
    const DualTest* test, const int* index, int count, const double* p, double sign, double slope
) noexcept nogil:
    """Up to the first that turns the slope all by itself. For now, `speed` is what each takes from the slope."""
    cdef const double* d = test.d
    cdef const char* state = test.state
    cdef Breakpoint* points = test.points
    cdef double rate, speed, room, fall, relaxed, reach = INFINITY, least = test.least_pivot
    cdef int k, j, listed = 0
    for k in range(count):
        j = index[k]
        rate = sign * p[j]
        speed, room = fabs(rate), -copysign(1, rate) * d[j]
        # One branch, and one that is seldom taken.
        if is_attractive(state[j], rate, least) & (room <= reach * speed):
            fall = speed * (test.upper[j] - test.x[j] if rate < 0 else test.x[j] - test.lower[j])
            relaxed = max(room + test.tolerance, 0) / speed
            points[listed] = Breakpoint(j, rate < 0, fall, room / speed, relaxed)
            listed += 1
            if fall >= slope:
                reach = min(reach, relaxed)
    return keep_within(points, listed, reach)


cdef inline double last_good_pivot(const Breakpoint* points, int count) noexcept nogil:
    """The relaxed step to it."""
    cdef double largest = 0, furthest = 0
    cdef int k
    for k in range(count):
        largest = max(largest, points[k].speed)
    for k in range(count):
        if points[k].speed >= LONG_STEP_PIVOT * min(largest, 1):
            furthest = max(furthest, points[k].relaxed)
    return furthest


cdef inline int choose(const Breakpoint* points, int count, double reach, bint is_textbook) noexcept nogil:
    """Among those whose d is within the tolerance of 0 at that reach."""
    cdef int k, best = -1
    for k in range(count):
        if points[k].exact <= reach <= points[k].relaxed and (best < 0 or points[k].speed > points[best].speed):
            best = k
    cdef double least = TEXTBOOK_PIVOT * points[best].speed
    for k in range(count if is_textbook else 0):
        if points[k].speed >= least and points[k].variable < points[best].variable:
            best = k
    return best
