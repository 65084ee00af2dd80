# What every ratio test does once it has listed the places where moving values, primal or dual, meet their bounds.

cdef struct Breakpoint:
    int variable
    bint at_upper
    double speed  # of the value, in absolute terms
    double exact  # the step to the bound; negative for a value that is already a little past it
    double relaxed  # the step to the bound widened by a tolerance


# Moves those whose exact step is within reach to the front, and returns their number.
cdef int keep_within(Breakpoint* points, int count, double reach) noexcept nogil
# Harris's two passes: the fastest of those that are met before any relaxed bound is. NULL if there are none.
cdef Breakpoint* first_met(Breakpoint* points, int count) noexcept nogil
# The relaxed step at which a slope, which rises by its speed at each breakpoint, stops being negative; or the last one.
cdef double turning_point(Breakpoint* points, int count, double slope) noexcept nogil
