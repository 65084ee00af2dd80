cimport cython
from libc.float cimport DBL_MIN
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.lu.factors cimport Factors
from sparsela.lu.lines cimport Lines
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch


cdef struct Link:
    int previous
    int next


cdef struct Buckets:
    # A ring of lines for each count. Line k is link[k], and the ring for a count hangs on link[heads + count].
    Link* link
    int heads


cdef struct Column:
    int count  # of active entries, while singletons are taken; then of finished ones, which lead its line
    double negligible  # an entry of this size or less is no pivot
    double threshold  # nor is one below this, which keeps the multipliers bounded


cdef struct Pivot:
    int row
    int column


@cython.final
cdef class Active:
    # The submatrix that is still to be eliminated. A row is active while its pivot in F is zero.
    cdef Arena memory
    cdef Factors F
    cdef double multiplier_bound
    cdef double singularity_tolerance
    cdef bint is_rook
    cdef int64_t work  # in the unit of `Triangle.solve`

    cdef int* waiting  # the columns that the singletons have left
    cdef int columns_left
    cdef int rows_left
    cdef int64_t entries
    cdef Column* column
    cdef Lines columns  # each with the entries that already belong to U, followed by the active ones
    cdef Lines rows  # the pattern of the active entries
    cdef Buckets column_buckets  # bucket 0 holds the columns that turned out dependent
    cdef Buckets row_buckets  # bucket 0 holds the rows with no acceptable pivot, until they change

    cdef int* row_count  # while singletons are taken
    cdef int* scratch  # room for all rows and all columns, and one more
    cdef double* multiplier  # by row; zero between eliminations
    cdef char* is_hit  # by row
    cdef double* dense
    cdef int64_t dense_capacity

    cdef int load(self, Csc A, const int* chosen, Watch watch) except -1 nogil  # the columns that are waiting
    cdef int eliminate(self, Pivot pivot) except -1 nogil
    cdef int retire(self, int j, int extra) except -1 nogil
    cdef int discard(self, int j) except -1 nogil


cdef inline int source_of(const int* chosen, int j) noexcept nogil:
    return j if chosen == NULL else chosen[j]


cdef inline double negligible_beside(Active active, double largest) noexcept nogil:
    """Pivots are inverted, so one that is not a normal number counts as zero too."""
    return max(active.singularity_tolerance * largest, DBL_MIN)


cdef inline int64_t first_active(Active active, int j) noexcept nogil:
    return active.columns.line[j].start + active.column[j].count


cdef inline int active_length(Active active, int j) noexcept nogil:
    return active.columns.line[j].length - active.column[j].count


cdef inline int first_in(Buckets buckets, int count) noexcept nogil:
    """A number of `heads` or more is the end of the ring."""
    return buckets.link[buckets.heads + count].next


cdef inline void leave(Buckets buckets, int k) noexcept nogil:
    cdef Link link = buckets.link[k]
    buckets.link[link.previous].next = link.next
    buckets.link[link.next].previous = link.previous


cdef inline void join(Buckets buckets, int k, int count) noexcept nogil:
    cdef int head = buckets.heads + count, following = buckets.link[head].next
    buckets.link[k] = Link(head, following)
    buckets.link[following].previous = k
    buckets.link[head].next = k


cdef inline void refile(Buckets buckets, int k, int count) noexcept nogil:
    leave(buckets, k)
    join(buckets, k, count)
