"""What makes an active-set iteration finite.

EXPAND alone can cycle (Hall and McKinnon, 1996). So after a long run of degenerate steps Bland's rule takes over
until the point moves, and in exact arithmetic that ends every cycle. Rounding can defeat any rule, for instance by
throwing the method back to phase 1 again and again. So the method must also keep setting records, of which floating
point allows only finitely many, or be stopped.
"""

cimport cython
from libc.math cimport INFINITY, fabs

cdef double LEAST_GAIN = 1e-13  # relative, for a record
cdef int RESETS = 100  # without a record, at most


@cython.final
cdef class Guard:
    def __cinit__(self, int size, bland_after):
        self.patience = 50 + 2 * <Py_ssize_t>size
        self.bland_after = self.patience if bland_after is None else bland_after
        self.least_objective = self.least_infeasibility = INFINITY

    cdef void observe(self, bint is_degenerate, double objective, double infeasibility) noexcept nogil:
        self.idle += 1
        self.degenerate = self.degenerate + 1 if is_degenerate else 0
        if is_degenerate:
            return
        if infeasibility > 0 and is_record(infeasibility, self.least_infeasibility):
            self.least_infeasibility, self.idle = infeasibility, 0
        elif infeasibility == 0 and is_record(objective, self.least_objective):
            self.least_objective, self.least_infeasibility, self.idle = objective, INFINITY, 0

    cdef void note_reset(self) noexcept nogil:
        """A reset is worth many steps."""
        self.idle += self.patience

    cdef void note_breakdown(self, int updates) noexcept nogil:
        """The factors went bad after so many updates. If that keeps happening at once, noise is choosing the pivots."""
        self.idle += self.patience // max(updates, 1)

    cdef bint wants_bland(self) noexcept nogil:
        return self.degenerate >= self.bland_after

    cdef bint gives_up(self) noexcept nogil:
        return self.idle > RESETS * self.patience


cdef inline bint is_record(double value, double record) noexcept nogil:
    return value + LEAST_GAIN * fabs(value) < record
