"""A problem that changes, and is solved again and again."""

from qpsolve.problem cimport Problem
from qpsolve.resolve.continuation cimport Continuation
from qpsolve.resolve.edits cimport COST, CURVATURE, Draft, kept_rows, twin, with_rows, without_rows
from sparsela.arrays cimport real_array, real_vector

import numpy as np
from scipy.sparse import issparse

from qpsolve.prepare.convexity import is_semidefinite
from qpsolve.solver import checked_arguments
from qpsolve.start import Start
from sparsela.watch import Watch

cdef int PICKLE_VERSION = 1


cdef class Solver:
    """Solver(problem, *, method="auto", **options)
--

    Solves a problem, and after each change solves it again from the factors and the working set that it has.

    `method` and the options are those of `qpsolve.solve`, and the limits count for each `solve` anew. The given
    problem is never changed. One solver serves one thread at a time; separate solvers run in parallel.
    """

    cdef Problem current  # which no caller holds, so that its vectors can be overwritten
    cdef Problem shown  # a copy of it, or None
    cdef Draft draft
    cdef Continuation continuation
    cdef str method
    cdef dict options
    cdef object is_always_convex  # whichever variables are fixed; None if not known
    cdef bint is_busy
    cdef object __weakref__

    def __cinit__(self, problem, *, method="auto", **options):
        if "start" in options:
            raise TypeError("a start is given to Solver.solve, not to Solver")
        self.shown, settings = checked_arguments(problem, method, options)
        self.method, self.options, self.current = str(method), options, twin(self.shown)
        self.draft = Draft(self.current, settings.infinite_bound)
        self.continuation = Continuation(self.current, self.method, settings)

    @property
    def problem(self):
        """The problem as it now stands. Later changes do not alter it."""
        if self.shown is None:
            self.shown = twin(self.current)
            self.shown.convexity = 0  # what the solves have learnt stays here
        return self.shown

    @property
    def _statistics(self):
        return self.continuation.statistics()

    def solve(self, start=None):
        """Go on from the last solve, or from `start`: a `Result`, a `WorkingSet` or a point."""
        enter(self)
        try:
            if start is not None:
                self.continuation.forget(Start.checked(start, self.current))
            return self.continuation.solve()
        finally:
            self.is_busy = False

    def update(
        self, *, c=None, lower=None, upper=None, row_lower=None, row_upper=None, offset=None, H=None, A=None,
    ):
        """Replace the given parts of the problem, whose shape stays. If any is refused, nothing changes.

        None leaves a part as it is, so a bound is removed by making it infinite.
        """
        enter(self)
        try:
            if H is None and A is None:
                update_vectors(self, c, lower, upper, row_lower, row_upper, offset)
            else:
                parts = dict(c=c, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, offset=offset)
                update_matrices(self, H, A, {name: part for name, part in parts.items() if part is not None})
        finally:
            self.is_busy = False

    def add_rows(self, A, row_lower=None, row_upper=None, *, row_names=None):
        """Append the rows  row_lower <= Ax <= row_upper.  A single row may be a vector."""
        enter(self)
        try:
            if A is None:
                raise TypeError("A must be a matrix or a vector, not None")
            A = A if issparse(A) else real_array(A, "A")
            if A.ndim == 1:
                A = real_vector(A, -1, "A").reshape(1, -1) if A.shape[0] > 0 else np.empty((0, self.current.n))
            rows = Problem(A=A, row_lower=row_lower, row_upper=row_upper, row_names=row_names)
            replace(self, with_rows(self.current, as_options_have_it(self, rows)), np.arange(self.current.m, dtype="i"))
        finally:
            self.is_busy = False

    def delete_rows(self, rows):
        """Remove rows, given by index, by name or by a mask. The others keep their order."""
        enter(self)
        try:
            kept = kept_rows(self.current, rows)
            if len(kept) < self.current.m:
                replace(self, without_rows(self.current, kept), kept)
        finally:
            self.is_busy = False

    def __reduce__(self):
        """The problem, the options and the last point with its working set. Factors are made anew from those."""
        return unpickled, (PICKLE_VERSION, self.problem, self.method, self.options, tuple(self.continuation.opening()))

    def __repr__(self):
        return f"<Solver for {repr(self.current).strip('<>')}; method {self.method}>"


def unpickled(version, *parts):
    if version != PICKLE_VERSION:
        raise ValueError(f"this Solver was pickled in format {version}, but only format {PICKLE_VERSION} can be read")
    problem, method, options, start = parts
    cdef Solver solver = Solver(problem, method=method, **options)
    solver.continuation.forget(Start(*start))
    return solver


cdef int enter(Solver solver) except -1:
    if solver.is_busy:
        raise RuntimeError("this Solver is already in use, by another thread or by a call that has not returned")
    solver.is_busy = True
    return 0


cdef Problem as_options_have_it(Solver solver, Problem problem):
    return checked_arguments(problem, solver.method, solver.options)[0]


cdef int update_vectors(Solver solver, c, lower, upper, row_lower, row_upper, offset) except -1:
    cdef Problem problem = solver.current
    cdef double constant = problem.offset if offset is None else Problem(offset=offset).offset
    cdef int changes = solver.draft.read(c, lower, upper, row_lower, row_upper)
    if changes & CURVATURE and not stays_convex(solver):
        solver.continuation.forget(solver.continuation.opening())
        problem.convexity = 0
    solver.draft.commit()
    solver.continuation.note(changes | COST * (constant != problem.offset))
    problem.offset, solver.shown = constant, None
    return 0


cdef bint stays_convex(Solver solver) except -1:
    if solver.is_always_convex is None:
        solver.is_always_convex = is_semidefinite(solver.current._replace(lower=None, upper=None), Watch())
    return solver.is_always_convex


cdef int update_matrices(Solver solver, H, A, dict parts) except -1:
    cdef Problem old = solver.current
    if A is not None:
        parts["A"] = A
        shape = Problem(A=A).shape
        if shape != old.shape:
            raise ValueError(f"A has shape {shape}, but needs {old.shape}; add_rows and delete_rows change the shape")
    if H is not None:
        parts["H"] = H
        if not hasattr(H, "matvec") and old.operator is not None:
            parts["hessian_columns"] = None
    cdef Problem new = as_options_have_it(solver, old._replace(**parts))
    if H is None and "lower" not in parts and "upper" not in parts:
        new.convexity = old.convexity
    replace(solver, new, None)
    solver.is_always_convex = solver.is_always_convex if H is None else None
    return 0


cdef int replace(Solver solver, Problem problem, object kept) except -1:
    """The first rows of the new problem are the old one's `kept`. With None it has the same rows, but other entries."""
    cdef Draft draft = Draft(problem, solver.draft.infinite_bound)
    solver.continuation.move_to(problem, kept)
    solver.current, solver.draft, solver.shown = problem, draft, None
    return 0
