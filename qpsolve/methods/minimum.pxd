# Changes of a working set that take v and d along to the new manifold's minimum, whatever becomes infeasible there.
# They leave Ax to be completed, so that several changes pay for that once.

from libc.math cimport fabs

from qpsolve.engines.manifold cimport Manifold, right_sign
from qpsolve.prepare.model cimport AT_UPPER
from sparsela.dense.simd cimport axpy


cdef inline int enter(Manifold manifold, int p, char side, double curvature) except -1 nogil:
    """Add constraint p, whose value must be up to date, right after `project(p)` has returned the curvature."""
    cdef double bound = manifold.model.upper[p] if side == AT_UPPER else manifold.model.lower[p]
    cdef double step = (bound - manifold.v[p]) / curvature
    follow_normal(manifold, step)
    manifold.d[p] = step
    manifold.objective += step * step * curvature / 2
    return manifold.add(p, side)


cdef inline int follow_release(Manifold manifold, int j, double multiplier) except -1 nogil:
    """Constraint j, which had this multiplier, has just been dropped."""
    manifold.objective -= multiplier * multiplier * manifold.project(j) / 2
    follow_normal(manifold, -multiplier)
    return 0


cdef inline void follow_normal(Manifold manifold, double step) noexcept nogil:
    cdef double* d = manifold.d
    cdef int k
    axpy(manifold.n, step, manifold.z, manifold.v)
    for k in range(manifold.count):
        d[manifold.members[k]] -= step * manifold.r[k]


cdef inline double wrongness(Manifold manifold, int j) noexcept nogil:
    """Of a member's multiplier, for a normal of unit length. Positive if the objective would fall without it."""
    return -right_sign(manifold.state[j]) * manifold.d[j] * manifold.length[j]


cdef inline double multiplier_noise(Manifold manifold, double primal_size) noexcept nogil:
    """The wrongness that rounding explains."""
    cdef double size = primal_size
    cdef int k
    for k in range(manifold.count):
        size = max(size, fabs(manifold.d[manifold.members[k]]) * manifold.length[manifold.members[k]])
    return 1e-14 * size
