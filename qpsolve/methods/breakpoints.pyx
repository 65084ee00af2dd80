"""The choice among breakpoints."""

from libc.math cimport INFINITY


cdef int keep_within(Breakpoint* points, int count, double reach) noexcept nogil:
    cdef int k, kept = 0
    for k in range(count):
        points[kept] = points[k]
        kept += points[k].exact <= reach
    return kept


cdef Breakpoint* first_met(Breakpoint* points, int count) noexcept nogil:
    cdef Breakpoint* best = NULL
    cdef double reach = INFINITY
    cdef int k
    for k in range(count):
        reach = min(reach, points[k].relaxed)
    for k in range(count):
        if points[k].exact <= reach and (best == NULL or points[k].speed > best.speed):
            best = points + k
    return best


cdef double turning_point(Breakpoint* points, int count, double slope) noexcept nogil:
    """A weighted quickselect."""
    cdef int k, below, first = 0, end = count
    cdef double split, rise, last = 0
    slope *= 1 - 1e-9  # so that a slope that has come to 0 counts as such
    while first < end:
        k = (first + end) // 2
        points[k], points[end - 1] = points[end - 1], points[k]
        split, below, rise = points[end - 1].relaxed, first, 0
        for k in range(first, end):
            if points[k].relaxed < split:
                rise += points[k].speed
                points[k], points[below] = points[below], points[k]
                below += 1
        if below > first and slope + rise >= 0:
            end, last = below, split
            continue
        for k in range(below, end):
            if points[k].relaxed == split:
                rise += points[k].speed
                points[k], points[below] = points[below], points[k]
                below += 1
        slope, first, last = slope + rise, max(below, first + 1), split
        if slope >= 0:
            break
    return max(last, 0)
