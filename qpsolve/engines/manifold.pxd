from qpsolve.prepare.model cimport AT_LOWER, AT_UPPER, FIXED, Model
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    MEMBER = AT_LOWER | AT_UPPER | FIXED  # the states of the working set


cdef class Manifold:
    # The objective linear'x + x'Gx/2, where G = H + diag(shift) is positive definite, and a working set.
    # Constraint j bounds variable j if j < n, and else row j - n. N holds the members' normals, which are independent.
    cdef Model model
    cdef Watch watch
    cdef int n
    cdef int size
    cdef double* linear
    cdef double* shift
    cdef bint is_shifted
    cdef int count
    cdef int* members

    # By constraint.
    cdef char* state  # an equality that is no member is not FIXED
    cdef double* v  # x, followed by Ax
    cdef double* d  # on the manifold's minimum the gradient is Nd; so the right sign is + at a lower bound
    cdef double* length  # of the normal, where G has a unit diagonal; valid after `measure_normals`
    cdef bint has_lengths

    # What `project` finds: normal = Gz + Nr, with N'z = 0.
    cdef double* z  # with room for Az
    cdef double* r  # by place among the members

    cdef double* residual  # of the gradient, followed by that of the members by place
    cdef double objective  # as of the last `restart` or `correct`; a method may keep it up to date
    cdef int factorizations
    cdef int updates
    cdef Arena memory

    # What an engine supplies.
    cdef bint factorize(self) except -1 nogil  # G, with no members; False unless it is safely definite
    cdef int install(self, const char* wanted) except -1 nogil  # afresh; of dependent ones, equalities are kept first
    cdef double project(self, int p) except -1 nogil  # returns z'Gz, which is exactly 0 if p depends on the members
    cdef int add(self, int p, char side) except -1 nogil  # in the last place, right after `project(p)`
    cdef int drop(self, int k) except -1 nogil  # the member in place k; later ones move down
    cdef int solve(self, double* g, double* s) except -1 nogil  # Gx - Nu = g and N'x = s; x replaces g, and u s
    cdef double face_weight(self, int k) except -1 nogil  # the diagonal entry of (N'G⁻¹N)⁻¹ in place k
    cdef void complete(self, double* x) noexcept nogil  # writes Ax after x

    cdef int restart(self) except -1 nogil  # v and d become those of the manifold's minimum, computed from nothing
    cdef int correct(self) except -1 nogil  # the same, by a correction of what they are
    cdef int move_to_minimum(self) except -1 nogil
    cdef void measure_normals(self) noexcept nogil
    cdef void enlist(self, int p, char side) noexcept nogil
    cdef void dismiss(self, int k) noexcept nogil
    cdef void dismiss_all(self) noexcept nogil


cdef inline double held_at(Manifold manifold, int j) noexcept nogil:
    return manifold.model.upper[j] if manifold.state[j] == AT_UPPER else manifold.model.lower[j]


cdef inline double right_sign(char state) noexcept nogil:
    """Of a member's multiplier, and 0 if either will do."""
    return (state == AT_LOWER) - (state == AT_UPPER)
