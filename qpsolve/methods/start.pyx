"""From what the caller knows, be it nothing, a point or a working set, to a point with a nonsingular basis."""

from libc.math cimport INFINITY, fabs

from qpsolve.engines.basis cimport Basis, unless_fixed
from qpsolve.engines.rows cimport factorize_working_rows
from qpsolve.methods.crash cimport crash
from qpsolve.prepare.convexity cimport COARSELY_ROUNDED, NEARLY_CONVEX
from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, BASIC, FIXED, HELD, Model
from sparsela.lu.kernel cimport LUKernel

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
    # An H that rounding has left indefinite is singular, so few variables end superbasic. Too many would begin with CG.
    cdef bint is_rounded = model.problem.convexity in (NEARLY_CONVEX, COARSELY_ROUNDED)
    if is_rounded and x is None and states is None and model.n > options.superbasics_limit:
        for j in range(model.n):
            basis.x[j] = nearest_bound(model, j)
    if states is None:
        for j in range(model.size):
            basis.make_nonbasic(j)
        return crash(basis, options.crash, options.crash_tolerance)
    adopt(basis, states)
    with nogil:
        return basis.install()


cdef double cold_value(Model model, int j) noexcept:
    """0 for a variable with curvature, which may well end between its bounds; else the bound nearest to 0."""
    return 0 if model.H.diagonal[j] > 0 else nearest_bound(model, j)


cdef double nearest_bound(Model model, int j) noexcept:
    cdef double nearest = model.lower[j] if fabs(model.lower[j]) <= fabs(model.upper[j]) else model.upper[j]
    return 0 if fabs(nearest) > FAR else nearest


cdef double snapped(Model model, int j, double value) noexcept:
    cdef double near = NEAR * (1 + fabs(value))
    if value <= model.lower[j] + near:
        return model.lower[j]
    return model.upper[j] if value >= model.upper[j] - near else value


cdef char given_state(Model model, int j, int state) noexcept:
    if state == GIVEN_LOWER and -INFINITY < model.lower[j] < model.upper[j]:
        return AT_LOWER
    return AT_UPPER if state == GIVEN_UPPER and model.lower[j] < model.upper[j] < INFINITY else 0


cdef int adopt(Basis basis, const signed char[::1] states) except -1:
    cdef Model model = basis.model
    cdef int j, basics = 0
    cdef char place
    for j in range(model.n, model.size):
        basis.x[j] = 0
    basis.residual()
    for j in range(model.size):
        place = given_state(model, j, states[j])
        if place:
            basis.x[j] = model.lower[j] if place == AT_LOWER else model.upper[j]
        elif j >= model.n:
            basis.x[j] = basis.work.value[j - model.n]
        basis.make_nonbasic(j)
        if states[j] == GIVEN_BASIC:
            basis.state[j], basics = BASIC, basics + 1
        elif not place and basis.state[j] != FIXED:
            basis.state[j] = HELD
    if basics != model.m:
        choose_basis(basis)
    return 0


cdef int choose_basis(Basis basis) except -1:
    """From the variables outside the working set, and slacks where those do not suffice.

    A row whose slack is among them needs no other. For the rest, pivots that are large in their row of A keep the
    columns of Z short.
    """
    cdef Model model = basis.model
    cdef LUKernel lu = factorize_working_rows(basis.rows.rows, basis.state, basis.lu.watch)
    cdef int j, k
    for j in range(model.n):
        if basis.state[j] == HELD:
            basis.state[j] = BASIC
    for k in range(model.n - lu.rank):
        j = lu.unpivoted_row(k)
        if basis.state[j] == BASIC:
            basis.state[j] = unless_fixed(model, j, HELD)
    for k in range(model.m - lu.rank):
        basis.state[model.n + lu.dependent_column(k)] = BASIC
    return 0
