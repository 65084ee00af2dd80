"""A smaller problem with the same solutions, and the way back from its answers.

The removals are undone last to first, and each leaves an answer to the problem as it then stood. A variable comes back
nonbasic, with the multiplier that makes it stationary. A row comes back basic, unless it gave the bound at which its
target stands: then it takes over the target's multiplier, and the target becomes basic in its place. Either way the
basis gains a row and a column, and stays nonsingular.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy

from qpsolve.answer cimport Answer
from qpsolve.prepare.presolve.duplicates cimport merge_duplicates
from qpsolve.prepare.presolve.elimination cimport LOWER, UPPER, Elimination, Step
from qpsolve.problem cimport Problem
from sparsela.arrays cimport doubles_of, real_vector, zeros
from sparsela.csc cimport column_dot
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

from qpsolve.result import State, Status

cdef char AT_LOWER = State.AT_LOWER, AT_UPPER = State.AT_UPPER, SUPERBASIC = State.SUPERBASIC, BASIC = State.BASIC


def presolve(Problem problem not None, Watch watch=None):
    """The problem's `Reduction`, or None if nothing can be removed."""
    cdef Elimination work = Elimination(problem)
    poll(watch)
    with nogil:
        work.run()
    if work.has_overflowed:
        return None
    poll(watch)
    merge_duplicates(work)
    poll(watch)
    return Reduction(work) if work.step_count > 0 else None


cdef inline int poll(Watch watch) except -1:
    return 0 if watch is None else watch.poll()


@cython.final
cdef class Reduction:
    cdef readonly Problem problem
    cdef Problem original
    cdef int* origin  # of the remaining variables, followed by the remaining rows
    cdef Step* steps
    cdef int step_count
    cdef bint has_ties
    cdef Arena memory

    def __cinit__(self, Elimination work not None):
        self.original, self.step_count, self.has_ties = work.problem, work.step_count, work.has_ties
        self.memory = Arena()
        self.steps = <Step*>self.memory.allocate(work.step_count, sizeof(Step))
        memcpy(self.steps, work.steps, work.step_count * sizeof(Step))
        self.origin = self.memory.ints(work.n + work.m - work.step_count)
        cdef int k, count = 0
        for k in range(work.n + work.m):
            if not work.is_removed[k]:
                self.origin[count] = k
                count += 1
        self.problem = remaining_problem(work, self.origin)

    def original_index(self, Py_ssize_t j):
        """Variables are numbered before rows, in both problems."""
        if not 0 <= j < self.problem.n + self.problem.m:
            raise IndexError(f"the reduced problem has no variable or row {j}")
        return self.origin[j]

    def undo(self, Answer answer not None):
        """The same claim about the original problem, not yet checked. The given answer is left as it is."""
        if answer.m != self.problem.m or answer.n != self.problem.n:
            raise ValueError(f"the answer has shape {answer.m, answer.n}, but the reduced problem {self.problem.shape}")
        cdef Answer full = Answer(self.original.m, self.original.n)
        cdef int j, k
        for j in range(answer.n + answer.m):
            k = self.origin[j]
            full.value[k], full.multiplier[k], full.state[k] = answer.value[j], answer.multiplier[j], answer.state[j]
        for k in range(self.step_count):
            if self.steps[k].removed < full.n:
                full.value[self.steps[k].removed] = self.steps[k].number
        full.status = answer.status
        full.unique = False if self.has_ties and answer.status is Status.OPTIMAL else answer.unique
        if answer.status is Status.INFEASIBLE:
            full.certificate = self.undo_farkas(real_vector(answer.certificate, answer.m, "certificate"))
        elif answer.status is Status.UNBOUNDED:
            full.certificate = self.undo_ray(real_vector(answer.certificate, answer.n, "certificate"))
        self.unwind(full, full.certificate is None)
        return full

    cdef cnp.ndarray undo_ray(self, cnp.ndarray reduced):
        cdef cnp.ndarray ray = zeros(self.original.n)
        cdef int j
        for j in range(self.problem.n):
            doubles_of(ray)[self.origin[j]] = doubles_of(reduced)[j]
        return ray

    cdef cnp.ndarray undo_farkas(self, cnp.ndarray reduced):
        """A Farkas vector is the y of multipliers for a zero objective, and is undone as they are."""
        cdef Answer proof = Answer(self.original.m, self.original.n)
        cdef cnp.ndarray farkas = zeros(proof.m)
        cdef const double* y = doubles_of(reduced)
        cdef int j, n = self.problem.n
        cdef double weight, largest = 0
        for j in range(n + self.problem.m):
            weight = -column_dot(self.problem.constraints, j, y) if j < n else y[j - n]
            proof.multiplier[self.origin[j]] = weight
            proof.state[self.origin[j]] = AT_UPPER if weight > 0 else AT_LOWER
        self.unwind(proof, False)
        for j in range(proof.m):
            largest = max(largest, fabs(proof.multiplier[proof.n + j]))
        if largest > 0:
            for j in range(proof.m):
                doubles_of(farkas)[j] = proof.multiplier[proof.n + j] / largest
        return farkas

    cdef void unwind(self, Answer full, bint has_objective) noexcept:
        """Fill in the multipliers and states of all that was removed."""
        cdef int k
        for k in reversed(range(self.step_count)):
            if self.steps[k].removed < full.n:
                restore_variable(self.original, self.steps[k], full, has_objective)
            else:
                restore_row(self.steps[k], full)


cdef void restore_variable(Problem problem, Step step, Answer full, bint has_objective) noexcept:
    """The rows that were removed before it have no multiplier yet."""
    cdef int j = step.removed, side = step.sides
    cdef double slope = column_dot(problem.constraints, j, full.multiplier + full.n)
    if has_objective:
        slope += problem.cost[j] + column_dot(problem.hessian, j, full.value)
    cdef int pressed = LOWER if (slope > 0) != (has_objective and problem.maximize) else UPPER
    if side == LOWER | UPPER:
        # Without a multiplier either side will do, and a bound of the variable's own involves no row.
        side = pressed if slope != 0 else LOWER if step.number == problem.least[j] else UPPER
    full.state[j] = AT_LOWER if side == LOWER else AT_UPPER if side == UPPER else SUPERBASIC
    full.multiplier[j] = 0.0 - slope if side == pressed else 0


cdef void restore_row(Step step, Answer full) noexcept:
    cdef char state = BASIC if step.target < 0 else full.state[step.target]
    if (state == AT_LOWER and step.sides & LOWER) or (state == AT_UPPER and step.sides & UPPER):
        full.state[step.removed] = AT_LOWER if (state == AT_LOWER) == (step.number > 0) else AT_UPPER
        full.multiplier[step.removed] = full.multiplier[step.target] / step.number + 0.0  # never -0.0
        full.state[step.target], full.multiplier[step.target] = BASIC, 0
    else:
        full.state[step.removed] = BASIC


cdef Problem remaining_problem(Elimination work, const int* origin):
    """Its data come from a checked problem, and are not checked again."""
    cdef Problem original = work.problem, reduced = Problem()
    reduced.constraints = work.remaining_constraints()
    cdef int j, m = reduced.constraints.rows, n = reduced.constraints.columns
    reduced.hessian = original.hessian if n == original.n else work.remaining_part(original.hessian, 0, n)
    reduced.operator, reduced.offset, reduced.maximize = original.operator, work.offset, original.maximize
    reduced.cost = reduced.memory.doubles(n)
    reduced.least, reduced.most = reduced.memory.doubles(n + m), reduced.memory.doubles(n + m)
    reduced.m, reduced.n = m, n
    for j in range(n):
        reduced.cost[j] = work.cost[origin[j]]
    for j in range(n + m):
        reduced.least[j], reduced.most[j] = work.lower[origin[j]], work.upper[origin[j]]
    return reduced
