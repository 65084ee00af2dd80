"""The elimination tree, and what it tells of L in time nearly linear in the nonzeros of A."""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sparsela.csc cimport Csc, nonzeros
from sparsela.memory cimport Arena


cdef int permute(Csc A, const int* position, bint lower, Triangle* triangle, Arena memory) except -1 nogil:
    """Move row and column i of A's upper triangle to position[i], and reflect the entries into one triangle."""
    cdef int i, j, own, other, column
    cdef int64_t p, place
    if triangle.start == NULL:
        triangle.start = memory.offsets(<int64_t>A.columns + 2)
        triangle.index, triangle.source = memory.ints(nonzeros(A)), memory.offsets(nonzeros(A))
    cdef int64_t* start = triangle.start
    memset(start, 0, (<size_t>A.columns + 2) * sizeof(int64_t))
    for j in range(A.columns):
        own = position[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            if i <= j:
                start[2 + (min(own, position[i]) if lower else max(own, position[i]))] += 1
    for j in range(A.columns):
        start[j + 2] += start[j + 1]
    # start[j + 1] is now the start of column j, and filling makes it the end.
    for j in range(A.columns):
        own = position[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            if i <= j:
                other = position[i]
                column = min(own, other) if lower else max(own, other)
                place = start[column + 1]
                start[column + 1] = place + 1
                triangle.index[place], triangle.source[place] = own + other - column, p
    return 0


cdef bint count_by_rows(
    int n, const Triangle* upper, int64_t budget, int* parent, int* count, int* work
) noexcept nogil:
    """The tree and the column counts in one step for each nonzero of L, or False if those exceed the budget.

    Row k of L is the union of the paths from the entries of row k of A up to k.
    """
    cdef int* last_row = work
    cdef int j, k
    cdef int64_t p
    for k in range(n):
        parent[k], count[k], last_row[k] = ROOT, 0, k
        for p in range(upper.start[k], upper.start[k + 1]):
            j = upper.index[p]
            while last_row[j] != k:
                parent[j] = parent[j] if count[j] else k
                last_row[j] = k
                count[j] += 1
                budget -= 1
                j = parent[j]
        if budget < 0:
            return False
    return True


cdef void elimination_tree(int n, const Triangle* upper, int* parent, int* work) noexcept nogil:
    """Liu, ACM Trans. Math. Software 12 (1986): row k adopts the trees of its entries, found by compressed paths."""
    cdef int* shortcut = work  # an ancestor, or the node itself if it has none yet
    cdef int j, k, above
    cdef int64_t p
    for k in range(n):
        parent[k], shortcut[k] = ROOT, k
        for p in range(upper.start[k], upper.start[k + 1]):
            j = upper.index[p]
            while shortcut[j] != k:
                above, shortcut[j] = shortcut[j], k
                if above == j:
                    parent[j] = k
                j = above


cdef void postorder(int n, const int* parent, int* rank, int* work) noexcept nogil:
    """Number each subtree consecutively, and siblings in their present order. Parents follow their children."""
    cdef int* size = work + 1  # with a place for ROOT
    cdef int j, nodes
    memset(work, 0, (<size_t>n + (n > 0)) * sizeof(int))
    for j in range(n):
        size[j] += 1
        size[parent[j]] += size[j]
    # From the top down, a node's size gives way to the end of the range that is left for its children.
    for j in reversed(range(n)):
        nodes = size[j]
        rank[j] = size[j] = size[parent[j]] - 1
        size[parent[j]] -= nodes


cdef void column_counts(int n, const Triangle* lower, const int* parent, int* count, int* work) noexcept nogil:
    """The nonzeros below each diagonal of L.

    Gilbert, Ng and Peyton, SIAM J. Matrix Anal. Appl. 15 (1994). Row i of L is the union of the paths from the
    entries of row i of A up to i. Each path adds 1 where it starts and takes 1 away where it meets the one before,
    so that the sum over a subtree is the number of rows that pass through its top.
    """
    cdef int* previous = work  # the last entry seen in each row
    cdef int* leader = work + n  # disjoint sets: a finished node belongs to its lowest unfinished ancestor
    cdef int* visit = leader + n  # the nodes in postorder
    cdef int i, j, k, meeting
    cdef int64_t p
    postorder(n, parent, count, work)
    for j in range(n):
        visit[count[j]] = j
        previous[j], leader[j], count[j] = j, j, 0
    for k in range(n):
        j = visit[k]
        for p in range(lower.start[j], lower.start[j + 1]):
            i = lower.index[p]
            meeting, previous[i] = leader[previous[i]], j
            while leader[meeting] != meeting:
                leader[meeting] = leader[leader[meeting]]
                meeting = leader[meeting]
            count[meeting] -= 1
        count[j] += <int>(lower.start[j + 1] - lower.start[j])
        if parent[j] != ROOT:
            leader[j] = parent[j]
            count[parent[j]] += count[j]
