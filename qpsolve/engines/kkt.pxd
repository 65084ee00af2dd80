from qpsolve.prepare.model cimport BASIC, FIXED, SUPERBASIC, Model
from sparsela.ldl.kernel cimport Ldl
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


cdef class Kkt:
    # K = (H A'; A 0), over the n variables followed by the m rows. Slacks do not appear in it.
    cdef Model model
    cdef Watch watch
    cdef int n
    cdef int size
    cdef Ldl factor  # of K + diagonal + regularization
    cdef double* diagonal
    cdef double regularization  # added for variables, subtracted for rows
    cdef double balance  # the size of multipliers over that of variables, by which the two shares differ
    cdef double least_regularization  # raised whenever a factorization breaks down
    cdef double solves_per_factorization  # by counted work
    cdef int factorizations
    cdef int modifications
    cdef bint is_modified  # since it was factorized
    cdef bint is_broken  # by a factorization that failed or was interrupted
    cdef Arena memory

    cdef bint factorize(self, const double* stiffness) except -1 nogil
    cdef bint change(self, const double* stiffness) except -1 nogil
    cdef bint modify(self, int j) except -1 nogil
    cdef double effort(self, int j, bint stiffens) noexcept nogil
    cdef bint attempt(self) except -1 nogil
    cdef void solve(self, double* u) noexcept nogil
    cdef int multiply(self, const double* u, double* product) except -1 nogil


cdef inline char inactive(Model model, int j) noexcept nogil:
    """The state of a variable or slack that no inequality holds. This engine has no basis to tell more by."""
    return FIXED if model.lower[j] == model.upper[j] else SUPERBASIC if j < model.n else BASIC


cdef inline double diagonal_for(Kkt kkt, int j, double stiffness) noexcept nogil:
    return min(stiffness, 1e30) if j < kkt.n else -min(1 / stiffness, 1e30)


cdef inline int poll_if_large(Kkt kkt) except -1 nogil:
    """Between solves, and the like. On a small problem the clock would take a noticeable share of the time."""
    return kkt.watch.poll() if kkt.size >= 200 else 0
