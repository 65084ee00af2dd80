"""How a basis and a manifold pass, with their factors, to a problem that has a few rows more or less."""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from qpsolve.engines.basis cimport Basis
from qpsolve.engines.dense cimport bequeath
from qpsolve.engines.kkt cimport Kkt
from qpsolve.engines.manifold cimport Manifold
from qpsolve.engines.sparse cimport bequeath_sparse, factor_of
from qpsolve.methods.manifold.base cimport ManifoldMethod
from qpsolve.methods.manifold.proximal cimport Proximal
from qpsolve.methods.simplex.method cimport DualSimplex
from qpsolve.prepare.model cimport AS_GIVEN, BASIC, FIXED, FOR_KKT, Model
from qpsolve.prepare.scaling cimport nearest_power_of_two
from qpsolve.problem cimport Problem
from qpsolve.resolve.border cimport bordered
from sparsela.csc cimport Csc, new_csc, nonzeros
from sparsela.lu.border cimport hand_over
from sparsela.memory cimport Arena

import numpy as np


cdef Model in_same_units(Model old, Problem problem, const int[::1] origin, object options):
    """A new row is scaled so that its largest entry is about 1."""
    if old.A is old.problem.constraints:
        return Model(problem, options, AS_GIVEN)
    cdef double[::1] units = np.zeros(problem.n + problem.m)
    cdef Csc A = problem.constraints
    cdef int i, j, n = problem.n
    cdef int64_t p
    for j in range(n):
        units[j] = old.unit[j]
        for p in range(A.start[j], A.start[j + 1]):
            units[n + A.index[p]] = max(units[n + A.index[p]], fabs(A.value[p]) * units[j])
    for i in range(problem.m):
        units[n + i] = old.unit[n + origin[i]] if origin[i] >= 0 else nearest_power_of_two(units[n + i] or 1)
    return Model(problem, options, FOR_KKT, units, old.sense)


cdef int[::1] new_places(Model old, const int[::1] origin):
    """Of its variables and slacks; -1 for those that go."""
    cdef int[::1] place = np.arange(old.size, dtype=np.intc)
    cdef int i
    place[old.n :] = -1
    for i in range(len(origin)):
        if origin[i] >= 0:
            place[old.n + origin[i]] = old.n + i
    return place


# A basis

cdef bint pass_on_basis(Basis old, Basis heir, const int[::1] origin) except -1:
    """The basic variables that stay keep their order, and the new rows' slacks follow them."""
    cdef int[::1] place = new_places(old.model, origin)
    cdef Arena scratch = Arena()
    cdef int* row = scratch.ints(old.m)
    cdef int* position = scratch.ints(old.m)
    cdef int i, j, kept = 0, n = old.model.n
    heir.factorizations, heir.repairs = old.factorizations, old.repairs
    for j in range(n, old.size):
        if place[j] < 0 and old.state[j] != BASIC and not make_basic(old, j, place):
            return False
    if not old.is_factored:
        return False

    for j in range(old.size):
        if place[j] >= 0:
            heir.x[place[j]], heir.state[place[j]] = old.x[j], old.state[j]
    for i in range(old.m):
        j = place[old.variable[i]]
        row[i], position[i] = max(place[n + i] - n, -1), kept if j >= 0 else -1
        if j >= 0:
            heir.variable[kept], heir.position[j] = j, kept
            kept += 1
    for i in range(kept, heir.m):
        heir.variable[i], heir.position[n + i], heir.state[n + i] = n + i, i, BASIC
    heir.rows.sort(heir.state)
    hand_over(old.lu, heir.lu, row, position, basic_part(heir, kept))
    heir.is_factored, heir.column_of = True, -1
    return True


cdef bint make_basic(Basis basis, int slack, const int[::1] place) except -1:
    """The point does not move: of the variables that stay, the one with the largest pivot is held where it is."""
    cdef int k, i, best = -1
    cdef double largest = 0
    if basis.needs_factorization():
        return False
    basis.solve_column(slack)
    for k in range(basis.column.count):
        i = basis.column.index[k]
        if place[basis.variable[i]] >= 0 and fabs(basis.column.value[i]) > largest:
            best, largest = i, fabs(basis.column.value[i])
    if best < 0:
        return False
    if basis.state[slack] == FIXED:
        basis.rows.add(slack)  # an exchange expects to find it among those that can move
    cdef int leaving = basis.variable[best]
    basis.make_nonbasic(leaving)
    basis.exchange(best, basis.state[leaving])
    return True


cdef Csc basic_part(Basis basis, int first):
    """The rows of B from `first` on, as columns, and without their own slacks."""
    cdef Csc rows = basis.rows.rows
    cdef Csc part = new_csc(basis.m, basis.m - first, nonzeros(rows) - rows.start[first])
    cdef int i, j
    cdef int64_t p, count = 0
    for i in range(first, basis.m):
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.index[p]
            if j < basis.model.n and basis.state[j] == BASIC and rows.value[p] != 0:
                part.index[count], part.value[count] = basis.position[j], rows.value[p]
                count += 1
        part.start[i - first + 1] = count
    return part


cdef int pass_on_weights(DualSimplex old, DualSimplex heir, const int[::1] origin) except -1:
    """The rows of B⁻¹ that stay gain and lose only zeros. A new row's length is measured when it is first chosen."""
    cdef int[::1] place = new_places(old.model, origin)
    cdef int i, j
    for i in range(old.basis.m):
        j = place[old.basis.variable[i]]
        if j >= 0:
            heir.violations.weight[heir.basis.position[j]] = old.violations.weight[i]
    return 0


# A manifold

cdef bint pass_on_manifold(ManifoldMethod old, ManifoldMethod heir, const int[::1] origin) except -1:
    """The engine stays the same, even where the rows now tip the choice to the other."""
    cdef Kkt kkt = factor_of(old.manifold)
    cdef size_t size = old.model.n * sizeof(double)
    if kkt is not None:
        kkt = bordered(kkt, heir.model, origin)
        if kkt is None:
            return False
    if type(heir.manifold) is not type(old.manifold):
        heir.manifold = type(old.manifold)(heir.model, heir.monitor)
    cdef Manifold manifold = heir.manifold
    if old.proximal is not None:
        heir.proximal, manifold.is_shifted = Proximal(manifold, None), True
        heir.proximal.weight, heir.proximal.growth = old.proximal.weight, old.proximal.growth
        memcpy(heir.proximal.centre, old.proximal.centre, size)
        memcpy(manifold.shift, old.manifold.shift, size)
    if kkt is None:
        bequeath(old.manifold, manifold, new_places(old.model, origin))
    else:
        bequeath_sparse(old.manifold, manifold, kkt, new_places(old.model, origin))
    heir.is_factorized = True
    return True
