"""Whether a convex problem has another solution.

Any other solution differs only in superbasic variables and in those whose multiplier is zero. So release the latter,
one by one. If the reduced Hessian stays positive definite there is none, and a flat direction with room to move leads
to one. A flat direction that is blocked at once settles nothing, since a combination of such may not be.
"""

from libc.math cimport fabs

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.subspace cimport Subspace
from qpsolve.methods.pricing cimport Pricing
from qpsolve.methods.ratio cimport RatioTest
from qpsolve.prepare.model cimport HELD
from sparsela.vector cimport SparseVector

cdef enum:
    MOST_PROBES = 16  # each costs about an iteration


cdef object is_unique(Subspace subspace, Pricing pricing, RatioTest ratio, SparseVector p):
    cdef int limit = subspace.limit
    subspace.limit = subspace.basis.model.n
    try:
        return probe(subspace, pricing, ratio, p)
    finally:
        subspace.limit = limit


cdef object probe(Subspace subspace, Pricing pricing, RatioTest ratio, SparseVector p):
    cdef Basis basis = subspace.basis
    cdef char[MOST_PROBES] states
    cdef int j, released = 0, probes = 0
    verdict = True
    for j in range(basis.size):
        if not basis.state[j] & HELD or fabs(pricing.d[j]) > pricing.tolerance:
            continue
        if probes == MOST_PROBES:
            verdict = None
            break
        probes += 1
        states[released] = basis.state[j]
        subspace.release(j, p)
        subspace.direction(pricing.d, p)
        subspace.objective.look_along(p)
        subspace.measure()
        if not subspace.is_open:
            released += 1
            continue
        subspace.withdraw(states[released])
        verdict = False if has_room(ratio, p, 1) or has_room(ratio, p, -1) else None
        if verdict is False:
            break
    for j in reversed(range(released)):
        subspace.withdraw(states[j])
    return verdict


cdef bint has_room(RatioTest ratio, SparseVector p, double sign) noexcept:
    p.scale(sign)
    return not ratio.feasible_step(p, 1 / p.largest()).is_degenerate
