"""Changes to a problem. Each is checked in full before anything is written."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of, real_vector, require_finite
from sparsela.csc cimport Csc, column_length, new_csc, nonzeros
from sparsela.memory cimport Arena

from itertools import count, islice
from numbers import Integral

import numpy as np

from qpsolve.problem import INFINITE_BOUND
from sparsela.arrays import number_or_vector

cnp.import_array()

cdef double INFINITE = INFINITE_BOUND


@cython.final
cdef class Draft:
    def __cinit__(self, Problem problem not None, double infinite_bound):
        self.problem, self.infinite_bound, self.memory = problem, infinite_bound, Arena()
        self.cost = self.memory.doubles(problem.n)
        self.least, self.most = self.memory.doubles(problem.n + problem.m), self.memory.doubles(problem.n + problem.m)

    cdef int read(self, c, lower, upper, row_lower, row_upper) except -1:
        cdef Problem problem = self.problem
        cdef int n = problem.n, changes = 0
        self.has_cost = c is not None
        if self.has_cost:
            c = real_vector(c, n, "c")
            require_finite(c, "c")
            memcpy(self.cost, doubles_of(c), n * sizeof(double))
            changes |= COST * differ(self.cost, problem.cost, 0, n)
        self.first = n if lower is None and upper is None else 0
        self.end = n if row_lower is None and row_upper is None else n + problem.m
        if self.first < n:
            read_bound(lower, "lower", n, problem.least, self.least)
            read_bound(upper, "upper", n, problem.most, self.most)
        if self.end > n:
            read_bound(row_lower, "row_lower", problem.m, problem.least + n, self.least + n)
            read_bound(row_upper, "row_upper", problem.m, problem.most + n, self.most + n)
        if not settle_bounds(self):
            given = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
            problem._replace(**{name: bound for name, bound in given.items() if bound is not None})  # says why
            raise ValueError("a lower bound is above its upper bound")
        if differ(self.least, problem.least, self.first, self.end):
            return changes | BOUNDS | CURVATURE * bears_on_convexity(self)
        if differ(self.most, problem.most, self.first, self.end):
            return changes | BOUNDS | CURVATURE * bears_on_convexity(self)
        return changes

    cdef void commit(self) noexcept:
        cdef size_t size = (self.end - self.first) * sizeof(double)
        if self.has_cost:
            memcpy(self.problem.cost, self.cost, self.problem.n * sizeof(double))
        memcpy(self.problem.least + self.first, self.least + self.first, size)
        memcpy(self.problem.most + self.first, self.most + self.first, size)


cdef inline bint differ(const double* a, const double* b, int first, int end) noexcept:
    return memcmp(a + first, b + first, (end - first) * sizeof(double)) != 0


cdef int read_bound(object given, str name, int size, const double* present, double* bound) except -1:
    cdef int k
    if given is None:
        memcpy(bound, present, size * sizeof(double))
        return 0
    cdef cnp.ndarray array = number_or_vector(given, size, name)
    if array.ndim == 0:
        for k in range(size):
            bound[k] = doubles_of(array)[0]
    else:
        memcpy(bound, doubles_of(array), size * sizeof(double))
    return 0


cdef bint settle_bounds(Draft draft) noexcept:
    """Make the large ones infinite. False if some pair admits no value."""
    cdef double* least = draft.least
    cdef double* most = draft.most
    cdef double large = draft.infinite_bound
    cdef bint is_sound = True
    cdef int j
    for j in range(draft.first, draft.end):
        is_sound &= (least[j] <= most[j]) & (least[j] < INFINITE) & (most[j] > -INFINITE)
        least[j] = -INFINITY if least[j] <= -large else least[j]
        most[j] = INFINITY if most[j] >= large else most[j]
    return is_sound


cdef bint bears_on_convexity(Draft draft) noexcept:
    """The test of convexity leaves out fixed variables. So freeing one may undo a pass, and fixing one a failure."""
    cdef Problem problem = draft.problem
    cdef int j, fixings
    for j in range(draft.first, problem.n):
        fixings = (draft.least[j] == draft.most[j]) - (problem.least[j] == problem.most[j])
        if fixings * problem.convexity < 0 and (column_length(problem.hessian, j) > 0 or problem.operator is not None):
            return True
    return False


cdef Problem twin(Problem problem):
    cdef Problem made = reshaped(problem, problem.constraints, problem.row_names)
    memcpy(made.least + made.n, problem.least + made.n, made.m * sizeof(double))
    memcpy(made.most + made.n, problem.most + made.n, made.m * sizeof(double))
    return made


cdef Problem reshaped(Problem problem, Csc A, tuple row_names):
    """The same objective and variables under other rows, whose bounds are left to the caller."""
    cdef Problem made = Problem()
    cdef int n = problem.n
    made.m, made.n, made.constraints, made.row_names = A.rows, n, A, row_names
    made.hessian, made.operator, made.convexity = problem.hessian, problem.operator, problem.convexity
    made.offset, made.maximize, made.column_names = problem.offset, problem.maximize, problem.column_names
    made.cost = made.memory.doubles(n)
    made.least, made.most = made.memory.doubles(n + A.rows), made.memory.doubles(n + A.rows)
    memcpy(made.cost, problem.cost, n * sizeof(double))
    memcpy(made.least, problem.least, n * sizeof(double))
    memcpy(made.most, problem.most, n * sizeof(double))
    return made


cdef Problem with_rows(Problem problem, Problem rows):
    if rows.n != problem.n:
        raise ValueError(f"A has {rows.n} columns, but the problem has {problem.n} variables")
    cdef Problem made = reshaped(problem, stacked(problem.constraints, rows.constraints), joined_names(problem, rows))
    cdef int n = problem.n
    memcpy(made.least + n, problem.least + n, problem.m * sizeof(double))
    memcpy(made.most + n, problem.most + n, problem.m * sizeof(double))
    memcpy(made.least + n + problem.m, rows.least + n, rows.m * sizeof(double))
    memcpy(made.most + n + problem.m, rows.most + n, rows.m * sizeof(double))
    return made


cdef Csc stacked(Csc A, Csc B):
    cdef Csc S = new_csc(A.rows + B.rows, A.columns, nonzeros(A) + nonzeros(B))
    cdef int j
    cdef int64_t p, kept = 0
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            S.index[kept], S.value[kept] = A.index[p], A.value[p]
            kept += 1
        for p in range(B.start[j], B.start[j + 1]):
            S.index[kept], S.value[kept] = A.rows + B.index[p], B.value[p]
            kept += 1
        S.start[j + 1] = kept
    return S


cdef tuple joined_names(Problem problem, Problem rows):
    """Where only the old rows or only the new ones have names, the others get some that are not in use."""
    if problem.row_names is None and rows.row_names is None:
        return None
    old, new = problem.row_names or (), rows.row_names or ()
    in_use = set(old)
    for name in new:
        if name in in_use:
            raise ValueError(f"row_names holds {name!r}, which is already the name of a row")
    in_use.update(new)
    unused = (name for name in map("row{}".format, count(len(old))) if name not in in_use)
    return (old or tuple(islice(unused, problem.m))) + (new or tuple(islice(unused, rows.m)))


cdef object kept_rows(Problem problem, object deleted):
    deleted = list(deleted) if isinstance(deleted, (set, frozenset)) else deleted
    if np.ma.is_masked(deleted):
        raise ValueError("rows has masked entries")
    try:
        given = np.atleast_1d(deleted)
    except ValueError:
        raise ValueError("rows must be a vector, but is ragged") from None
    if given.ndim != 1:
        raise ValueError(f"rows must be a vector, but has shape {given.shape}")
    if given.dtype.kind == "O" and len(given) > 0 and all([isinstance(row, (bool, np.bool_)) for row in given]):
        given = given.astype(bool)  # as pandas leaves a mask that once had missing values
    if given.dtype.kind == "b":
        if len(given) != problem.m:
            raise ValueError(f"rows is a mask of {len(given)} entries, but the problem has {problem.m} rows")
        given = np.flatnonzero(given)
    elif given.dtype.kind in "UO":
        given = by_name(problem, np.array(deleted, dtype=object, ndmin=1))  # in which an index remains a number
    elif given.dtype.kind not in "iu" and len(given) > 0:
        raise TypeError(f"rows must hold indices, names or a mask, not {given.dtype}")
    is_gone = np.zeros(problem.m, bool)
    for i in given.tolist():
        if not -problem.m <= i < problem.m:
            raise ValueError(f"there is no row {i}: the problem has {problem.m} rows")
        is_gone[i] = True
    return (~is_gone).nonzero()[0].astype(np.intc)


cdef object by_name(Problem problem, object rows):
    """The indices of rows, of which any may be given by name."""
    cdef dict index_of = dict(zip(problem.row_names or (), count()))
    for k, row in enumerate(rows):
        if isinstance(row, bool) or not isinstance(row, (str, Integral)):
            raise TypeError(f"rows must hold indices, names or a mask, not {type(row).__name__}")
        if isinstance(row, str) and row not in index_of:
            raise ValueError(f"there is no row {str(row)!r}")
        rows[k] = index_of[row] if isinstance(row, str) else int(row)
    return rows


cdef Problem without_rows(Problem problem, const int[::1] kept):
    names = None if problem.row_names is None else tuple([problem.row_names[i] for i in kept])
    cdef Problem made = reshaped(problem, selected(problem.constraints, kept), names)
    cdef int k, n = problem.n
    for k in range(made.m):
        made.least[n + k], made.most[n + k] = problem.least[n + kept[k]], problem.most[n + kept[k]]
    return made


cdef Csc selected(Csc A, const int[::1] kept):
    cdef Csc S = new_csc(len(kept), A.columns, nonzeros(A) + 1)
    cdef Arena scratch = Arena()
    cdef int* place = scratch.ints(A.rows)  # counted from 1, and 0 for a row that goes
    cdef int j, k
    cdef int64_t p, stored = 0
    for k in range(S.rows):
        place[kept[k]] = k + 1
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            S.index[stored], S.value[stored] = place[A.index[p]] - 1, A.value[p]
            stored += place[A.index[p]] > 0
        S.start[j + 1] = stored
    return S
