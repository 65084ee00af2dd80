from qpsolve.methods.breakpoints cimport Breakpoint


cdef struct DualTest:
    # The arrays are by variable, and only `points` is written.
    const double* d  # the reduced gradient
    const char* state  # d >= 0 is to hold if AT_LOWER, d <= 0 if AT_UPPER, d = 0 if HELD; other states take no part
    const double* x  # where the dual objective has the variable: at that bound, or anywhere if HELD
    const double* lower
    const double* upper
    Breakpoint* points  # with room for one more than the entries of a direction
    double tolerance  # by which d may have the wrong sign; may be 0
    double least_pivot  # an entry of the direction up to this size counts as 0
    bint is_textbook  # stop at the first breakpoint, and give ties to the least index, as Bland's rule needs


cdef struct DualStep:
    int entering  # the variable whose d the step brings to 0; -1 if there is no breakpoint
    double length  # not negative; 0 if that d had the wrong sign already
    int flips  # the variables of points[:flips] were passed, and go to their upper bound if `at_upper`, else the lower
    double excess  # the slope that would be left past all breakpoints, or 0. If positive, the dual is unbounded


# Along d + t sign p, where p is nonzero at index[:count], the dual objective first rises at the rate `slope` > 0.
cdef DualStep long_step(
    const DualTest* test, const int* index, int count, const double* p, double sign, double slope
) noexcept nogil
