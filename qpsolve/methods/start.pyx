"""From what the caller knows, be it nothing, a point or a working set, to a point with a nonsingular basis."""

from libc.math cimport INFINITY, fabs

from qpsolve.engines.basis cimport Basis
from qpsolve.methods.crash cimport crash
from qpsolve.prepare.model cimport BASIC, HELD, Model

from qpsolve.result import State

cdef char GIVEN_LOWER = State.AT_LOWER, GIVEN_UPPER = State.AT_UPPER, GIVEN_BASIC = State.BASIC
cdef double FAR = 1e5  # a cold start stays at 0 rather than go to a bound this far away
cdef double NEAR = 1e-11  # a given value this near to a bound, relatively, is taken to be on it


cdef int begin_at(Basis basis, object x, object states, object options) except -1:
    cdef const double[::1] point = x
    cdef Model model = basis.model
    cdef int j
    for j in range(model.size):
        basis.x[j] = cold_value(model, j) if x is None or j >= model.n else snapped(model, j, point[j] / model.unit[j])
    if states is None:
        for j in range(model.size):
            basis.make_nonbasic(j)
        crash(basis, options.crash, options.crash_tolerance)
    else:
        adopt(basis, states)
    with nogil:
        basis.install()
    return 0


cdef double cold_value(Model model, int j) noexcept:
    """0 for a variable with curvature, which may well end between its bounds; else the bound nearest to 0."""
    cdef double nearest = model.lower[j] if fabs(model.lower[j]) <= fabs(model.upper[j]) else model.upper[j]
    return 0 if model.H.diagonal[j] > 0 or fabs(nearest) > FAR else nearest


cdef double snapped(Model model, int j, double value) noexcept:
    cdef double near = NEAR * (1 + fabs(value))
    if value <= model.lower[j] + near:
        return model.lower[j]
    return model.upper[j] if value >= model.upper[j] - near else value


cdef int adopt(Basis basis, const signed char[::1] states) except -1:
    """A bound that is infinite cannot be kept to, and the number of basic variables is made up to m."""
    cdef Model model = basis.model
    cdef int j, basics = 0
    for j in range(model.n, model.size):
        basis.x[j] = 0
    basis.residual()
    for j in range(model.size):
        if j >= model.n:
            basis.x[j] = basis.work.value[j - model.n]
        if states[j] == GIVEN_LOWER and model.lower[j] > -INFINITY:
            basis.x[j] = model.lower[j]
        elif states[j] == GIVEN_UPPER and model.upper[j] < INFINITY:
            basis.x[j] = model.upper[j]
        basis.make_nonbasic(j)
        if states[j] == GIVEN_BASIC and basics < model.m:
            basis.state[j], basics = BASIC, basics + 1
        elif states[j] != GIVEN_LOWER and states[j] != GIVEN_UPPER and model.lower[j] < model.upper[j]:
            basis.state[j] = HELD
    for j in reversed(range(model.size)):
        if basics < model.m and basis.state[j] == HELD:
            basis.state[j], basics = BASIC, basics + 1
    for j in reversed(range(model.size)):
        if basics < model.m and basis.state[j] != BASIC:
            basis.state[j], basics = BASIC, basics + 1
    return 0
