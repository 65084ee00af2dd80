"""Symbolic analysis: an ordering, the choice of a numeric method, and the layout of L for that method."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sparsela.csc cimport Csc, nonzeros
from sparsela.ldl.ordering cimport minimum_degree
from sparsela.ldl.tree cimport ROOT, Triangle, column_counts, count_by_rows, elimination_tree, permute, postorder
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    LITTLE_FILL = 4  # up to so many nonzeros of L for each of A, they are best counted one by one
    SUPERNODAL_INTENSITY = 20  # the flops for each nonzero of L from which panels are faster
    FREE_ZEROS = 16  # a panel may store this many zeros,
    ENTRIES_PER_ZERO = 6  # and one more for so many of its entries
    LONG_PASS = 20_000  # entries; a shorter pass is not worth a poll
    LINES_BETWEEN_POLLS = 256


@cython.final
cdef class Analysis:
    def __cinit__(self, int size):
        self.memory = Arena()
        self.size = size
        self.order = self.memory.ints(4 * <int64_t>size)
        self.position = self.order + size
        self.parent = self.position + size
        self.count = self.parent + size


cdef Analysis analyse(Csc A, const int* order, Method method, Watch watch):
    cdef int n = A.columns
    cdef Analysis self = Analysis.__new__(Analysis, n)
    if order == NULL:
        minimum_degree(A, self.order, watch)
    else:
        memcpy(self.order, order, n * sizeof(int))
    cdef int* work = self.memory.ints(4 * <int64_t>n)
    cdef Triangle upper, lower
    upper.start = lower.start = NULL
    if nonzeros(A) < LONG_PASS and n < LONG_PASS // 10:
        watch = None
    with nogil:
        invert(n, self.order, self.position)
        take_triangle(self, A, False, &upper, watch)
        if not count_by_rows(n, &upper, LITTLE_FILL * upper.start[n], self.parent, self.count, work):
            take_triangle(self, A, True, &lower, watch)
            elimination_tree(n, &upper, self.parent, work)
            column_counts(n, &lower, self.parent, self.count, work)
        choose_method(self, method)
        if not self.is_supernodal:
            keep_triangle(self, &upper, &lower)
            lay_out_columns(self, work, watch)
        else:
            if order == NULL:
                renumber_in_postorder(self, work)
                take_triangle(self, A, False, &upper, watch)
            take_triangle(self, A, True, &lower, watch)
            cut_into_panels(self)
            lay_out_panels(self, &upper, work)
            keep_triangle(self, &lower, &upper)
    self.memory.release(&work)
    return self


cpdef Analysis analyse_dense(int size):
    cdef Analysis self = Analysis.__new__(Analysis, size)
    cdef int j, s, t
    self.index = self.order
    for j in range(size):
        self.order[j] = self.position[j] = j
        self.parent[j], self.count[j] = j + 1 if j + 1 < size else ROOT, size - 1 - j
    self.is_dense = True
    choose_method(self, SUPERNODAL)
    cut_into_panels(self)
    self.update = <Update*>self.memory.allocate(<int64_t>self.panels * self.panels // 2, sizeof(Update))
    for t in range(self.panels):
        self.panel[t].rows = self.panel[t].first
        self.panel[t + 1].updates = self.panel[t].updates + t
        for s in range(t):
            self.update[self.panel[t].updates + s] = Update(s, self.panel[t].first - self.panel[s].first)
    return self


cdef inline int poll(Watch watch) except -1 nogil:
    return 0 if watch is None else watch.poll()


cdef int take_triangle(Analysis self, Csc A, bint is_lower, Triangle* triangle, Watch watch) except -1 nogil:
    """In the present order. This is the slowest kind of pass, so there is a poll on either side of it."""
    poll(watch)
    permute(A, self.position, is_lower, triangle, self.memory)
    return poll(watch)


cdef void invert(int n, const int* permutation, int* inverse) noexcept nogil:
    cdef int k
    for k in range(n):
        inverse[permutation[k]] = k


cdef void choose_method(Analysis self, Method method) noexcept nogil:
    cdef int j
    for j in range(self.size):
        self.nonzeros += self.count[j]
        self.flops += self.count[j] * (self.count[j] + 2.0)
    self.is_supernodal = method == SUPERNODAL or (
        method == AUTOMATIC and self.flops > SUPERNODAL_INTENSITY * <double>self.nonzeros
    )


cdef void keep_triangle(Analysis self, Triangle* kept, Triangle* other) noexcept nogil:
    self.entries = kept[0]
    if other.start != NULL:
        self.memory.release(&other.start)
        self.memory.release(&other.index)
        self.memory.release(&other.source)


cdef void renumber_in_postorder(Analysis self, int* work) noexcept nogil:
    """This leaves the fill as it is, and brings the columns of each supernode together."""
    cdef int j, n = self.size
    cdef int* parent = work
    cdef int* count = parent + n
    cdef int* rank = count + n
    postorder(n, self.parent, rank, work)
    for j in range(n):
        self.position[self.order[j]] = rank[j]
        parent[rank[j]] = rank[self.parent[j]] if self.parent[j] != ROOT else ROOT
        count[rank[j]] = self.count[j]
    invert(n, self.position, self.order)
    memcpy(self.parent, parent, n * sizeof(int))
    memcpy(self.count, count, n * sizeof(int))


cdef int lay_out_columns(Analysis self, int* work, Watch watch) except -1 nogil:
    """Walk the rows of L as `count_by_rows` does, and hand each to its columns."""
    cdef int j, k, depth, n = self.size
    cdef int64_t p, first, total = 0
    cdef int64_t* end = self.memory.offsets(n)  # of each column so far
    cdef int* last_row = work
    self.stored = self.nonzeros
    self.index = self.memory.ints(self.nonzeros)
    self.row_index = self.memory.ints(self.nonzeros)
    self.row_start = self.memory.offsets(<int64_t>n + 1)
    for k in range(n):
        if k % LINES_BETWEEN_POLLS == 0:
            poll(watch)
        end[k], last_row[k] = total, k
        total += self.count[k]
        depth = 0
        for p in range(self.entries.start[k], self.entries.start[k + 1]):
            j = self.entries.index[p]
            while last_row[j] != k:
                last_row[j] = self.index[end[j]] = k
                end[j] += 1
                depth += 1
                j = self.parent[j]
        self.row_start[k + 1] = self.row_start[k] + depth
    # Transposing leaves each row ascending, which puts descendants first.
    memcpy(end, self.row_start, n * sizeof(int64_t))
    first = 0
    for j in range(n):
        if j % LINES_BETWEEN_POLLS == 0:
            poll(watch)
        for p in range(first, first + self.count[j]):
            self.row_index[end[self.index[p]]] = j
            end[self.index[p]] += 1
        first += self.count[j]
    self.memory.release(&end)
    return 0


cdef int cut_into_panels(Analysis self) except -1 nogil:
    cdef int first = 0, end
    cdef int64_t rows = 0
    cdef Panel* panel
    self.panel = <Panel*>self.memory.allocate(<int64_t>self.size + 1, sizeof(Panel))
    while first < self.size:
        end = end_of_panel(self, first)
        panel = &self.panel[self.panels]
        panel[0] = Panel(first, end - first, end - first + self.count[end - 1], rows, self.stored, 0)
        rows += panel.height
        self.stored += <int64_t>panel.height * panel.width
        self.tallest = max(self.tallest, panel.height)
        self.panels += 1
        first = end
    self.panel[self.panels] = Panel(self.size, 0, 0, rows, self.stored, 0)
    return self.memory.resize(&self.panel, self.panels + 1, sizeof(Panel))


cdef inline int end_of_panel(Analysis self, int first) noexcept nogil:
    """Take in parents for as long as few zeros must be stored (Ashcraft and Grimes's relaxed supernodes, 1989)."""
    cdef int j = first + 1
    cdef int64_t added, zeros = 0, entries = self.count[first]
    while j < self.size and j - first < MAX_WIDTH and self.parent[j - 1] == j:
        added = <int64_t>(j - first) * (self.count[j] + 1 - self.count[j - 1])
        zeros += added
        entries += added + self.count[j]
        if added > 0 and zeros > FREE_ZEROS + entries // ENTRIES_PER_ZERO:
            break
        j += 1
    return j


cdef int lay_out_panels(Analysis self, const Triangle* upper, int* work) except -1 nogil:
    """As for columns, in the tree of panels. A panel's first row within a later one is noted as an update."""
    cdef int* owner = work  # the panel of each column
    cdef int* above = owner + self.size
    cdef int* last_row = above + self.size
    cdef int* filled = last_row + self.size
    cdef int k, s, t
    cdef int64_t p, updates = 0
    cdef Panel* panel = self.panel
    self.index = self.memory.ints(panel[self.panels].rows)
    self.update = <Update*>self.memory.allocate(panel[self.panels].rows - self.size, sizeof(Update))
    for t in reversed(range(self.panels)):
        for k in range(panel[t].first, panel[t + 1].first):
            owner[k] = t
            self.index[panel[t].rows + k - panel[t].first] = k
        k = panel[t + 1].first - 1
        above[t] = owner[self.parent[k]] if self.parent[k] != ROOT else ROOT
        last_row[t], filled[t] = k, panel[t].width
    for t in range(self.panels):
        for k in range(panel[t].first, panel[t + 1].first):
            for p in range(upper.start[k], upper.start[k + 1]):
                s = owner[upper.index[p]]
                while last_row[s] < k:
                    if last_row[s] < panel[t].first:
                        self.update[updates] = Update(s, filled[s])
                        updates += 1
                    last_row[s] = self.index[panel[s].rows + filled[s]] = k
                    filled[s] += 1
                    s = above[s]
        panel[t + 1].updates = updates
    return self.memory.resize(&self.update, updates, sizeof(Update))
