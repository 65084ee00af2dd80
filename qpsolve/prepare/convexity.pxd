cdef enum:
    # The values of `Problem.convexity`, once it has been tested.
    COARSELY_ROUNDED = -2  # not convex, but no further from it than rounding to a few digits explains
    NOT_CONVEX = -1
    CONVEX = 1
    NEARLY_CONVEX = 2
