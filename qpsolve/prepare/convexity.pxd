cdef enum:
    # The values of `Problem.convexity`, once it has been tested.
    NOT_CONVEX = -1
    CONVEX = 1
    NEARLY_CONVEX = 2
