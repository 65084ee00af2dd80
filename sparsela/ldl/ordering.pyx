"""Approximate minimum degree, after Amestoy, Davis and Duff, SIAM J. Matrix Anal. Appl. 17 (1996).

The graph of the part not yet eliminated is held as a quotient graph. A node is a *variable* until it becomes the
pivot, and then an *element*: the clique of the variables that were its neighbours. Variables with the same
neighbours are merged into one of a greater weight. Lists are pruned only when they are next read.

A long list would be read at the elimination of each neighbour, in quadratic time. So dense rows are set aside, and
beyond the paper, a long list may *sleep* through the elimination of a neighbour that has no elements: that entry
then stands for the new element, and only has to change sides when the list wakes.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t

from sparsela.csc cimport Csc
from sparsela.memory cimport Arena
from sparsela.watch cimport Watch

cdef enum:
    NONE = -1
    ABSORBED = 0  # the mark of an element that lies within a later one, and of a variable that never becomes one
    NEVER_DENSE = 16  # a row is dense if its degree exceeds this and DENSE_FACTOR √n
    DENSE_FACTOR = 10
    LONG_LIST = 32
    WORK_BETWEEN_POLLS = 200000


@cython.final
cdef class QuotientGraph:
    def __cinit__(self, int size):
        self.memory = Arena()
        self.size = size
        self.node = <Node*>self.memory.allocate(size, sizeof(Node))
        self.link = <Link*>self.memory.allocate(2 * <int64_t>size + 1, sizeof(Link))
        self.twin = self.memory.ints(size)
        self.slept = self.memory.ints(size)
        while self.hash_mask < <unsigned int>min(size, 16383):
            self.hash_mask = 2 * self.hash_mask + 1
        self.bucket = self.memory.ints(self.hash_mask + 2)
        self.stamp = 2


cdef int minimum_degree(Csc A, int* order, Watch watch) except -1:
    cdef QuotientGraph graph = QuotientGraph.__new__(QuotientGraph, A.columns)
    graph.order = order
    with nogil:
        read_pattern(graph, A, watch)
        set_dense_rows_aside(graph)
        fill_degree_lists(graph)
        while graph.remaining > 0:
            eliminate(graph, take_pivot(graph))
            count_work(graph, 1, watch)
    return 0


cdef inline int count_work(QuotientGraph graph, int64_t work, Watch watch) except -1 nogil:
    graph.work += work
    if graph.work > WORK_BETWEEN_POLLS and watch is not None:
        graph.work = 0
        watch.poll()
    return 0


cdef int read_pattern(QuotientGraph graph, Csc A, Watch watch) except -1 nogil:
    cdef Node* node = graph.node
    cdef int i, j, above
    cdef int64_t p, end
    for j in range(graph.size):
        above = 0
        for p in range(A.start[j], A.start[j + 1]):
            if A.index[p] < j:
                node[A.index[p]].degree += 1
                above += 1
        node[j].degree = above
    for j in range(graph.size):
        node[j].start, node[j].weight, node[j].mark = graph.used, 1, 1
        graph.used += node[j].degree
        graph.twin[j] = j
    count_work(graph, graph.used, watch)
    graph.capacity = 2 * graph.used + graph.size
    graph.pool = graph.memory.ints(graph.capacity)
    cdef int* pool = graph.pool
    for j in range(graph.size):
        end = node[j].start
        for p in range(A.start[j], A.start[j + 1]):
            i = A.index[p]
            if i < j:
                pool[end] = i
                end += 1
                pool[node[i].start + node[i].length] = j
                node[i].length += 1
        node[j].length = <int>(end - node[j].start)
        count_work(graph, node[j].length, watch)
    return 0


cdef void set_dense_rows_aside(QuotientGraph graph) noexcept nogil:
    """Order them last. Left in the graph, each would be read again at the elimination of every neighbour."""
    cdef Node* node = graph.node
    cdef int i, limit = max(NEVER_DENSE, <int>(DENSE_FACTOR * sqrt(graph.size)))
    cdef int64_t p
    graph.remaining = graph.size
    for i in reversed(range(graph.size)):
        if node[i].length > limit:
            node[i].weight, node[i].mark = 0, ABSORBED
            graph.remaining -= 1
            graph.order[graph.remaining] = i
            for p in range(node[i].start, node[i].start + node[i].length):
                node[graph.pool[p]].degree -= 1


cdef void fill_degree_lists(QuotientGraph graph) noexcept nogil:
    cdef int i
    for i in range(graph.size, 2 * graph.size + 1):
        graph.link[i] = Link(i, i)
    for i in range(graph.size):
        if graph.node[i].weight > 0:
            enlist(graph.link, graph.size + graph.node[i].degree, i)


cdef inline void enlist(Link* link, int head, int i) noexcept nogil:
    cdef int first = link[head].next
    link[i].next, link[i].previous = first, head
    link[first].previous = i
    link[head].next = i


cdef inline void unlist(Link* link, int i) noexcept nogil:
    cdef Link own = link[i]
    link[own.previous].next = own.next
    link[own.next].previous = own.previous


cdef inline int take_pivot(QuotientGraph graph) noexcept nogil:
    cdef int head = graph.size + graph.lowest
    while graph.link[head].next == head:
        head += 1
    graph.lowest = head - graph.size
    cdef int pivot = graph.link[head].next
    unlist(graph.link, pivot)
    return pivot


cdef inline int eliminate(QuotientGraph graph, int pivot) except -1 nogil:
    if graph.used + graph.remaining > graph.capacity:
        graph.memory.resize(&graph.pool, 2 * graph.capacity, sizeof(int))
        graph.capacity *= 2
    wake(graph, pivot, NONE)
    cdef bint allows_sleep = graph.node[pivot].elements == 0
    retire(graph, pivot)
    form_element(graph, pivot)
    measure_elements(graph, pivot, allows_sleep)
    cdef bint may_have_twins = update_neighbours(graph, pivot)
    graph.stamp += graph.size + 1
    if may_have_twins:
        merge_twins(graph, pivot)
    relist_neighbours(graph, pivot)
    return 0


cdef inline void retire(QuotientGraph graph, int variable) noexcept nogil:
    """Put the rows of a variable next in the order."""
    cdef int i = variable, before = graph.ordered
    while True:
        graph.order[graph.ordered] = i
        graph.ordered += 1
        i = graph.twin[i]
        if i == variable:
            break
    graph.remaining -= graph.ordered - before
    graph.node[variable].weight = 0


cdef inline void form_element(QuotientGraph graph, int pivot) noexcept nogil:
    """The union of the pivot's variables and of its elements, which it absorbs."""
    cdef Node* node = graph.node
    cdef Node* own = &node[pivot]
    cdef int* neighbours = graph.pool + own.start
    # A pivot without elements only loses entries, so it can stay where it is.
    cdef int* first = graph.pool + graph.used if own.elements else neighbours
    cdef int* end = first
    cdef Node* element
    cdef int k
    own.degree = 0
    for k in range(own.elements):
        element = &node[neighbours[k]]
        end = collect(graph, graph.pool + element.start, element.length, end, &own.degree)
        element.mark = ABSORBED
    end = collect(graph, neighbours + own.elements, own.length - own.elements, end, &own.degree)
    own.start, own.length = first - graph.pool, <int>(end - first)
    if own.elements:
        graph.used += own.length


cdef inline int* collect(QuotientGraph graph, const int* variables, int count, int* end, int* total) noexcept nogil:
    """Append the variables that are not yet in the pivot's element, and add their weight to the total."""
    cdef Node* node = graph.node
    cdef Link* link = graph.link
    cdef int k, i, weight, added = 0
    for k in range(count):
        i = variables[k]
        weight = node[i].weight
        if weight > 0:
            node[i].weight = -weight
            added += weight
            end[0] = i
            end += 1
            unlist(link, i)
    total[0] += added
    return end


cdef inline bint may_sleep(QuotientGraph graph, int i, int pivot) noexcept nogil:
    """Only far from being a pivot itself, and for a fraction of its variables, so that its degree stays useful."""
    cdef const Node* variable = &graph.node[i]
    cdef int variables = variable.length - variable.elements
    return variable.degree > 2 * graph.node[pivot].degree and 4 * graph.slept[i] + 8 < variables


cdef inline void wake(QuotientGraph graph, int i, int pivot) noexcept nogil:
    """Move among its elements those of its variables that became elements while it slept."""
    cdef Node* variable = &graph.node[i]
    cdef int* entries = graph.pool + variable.start
    cdef int j, k
    if variable.length <= LONG_LIST or graph.slept[i] == 0:
        return
    graph.slept[i] = 0
    for k in range(variable.elements, variable.length):
        j = entries[k]
        if graph.node[j].weight == 0 and graph.node[j].mark != ABSORBED and j != pivot:
            entries[k] = entries[variable.elements]
            entries[variable.elements] = j
            variable.elements += 1


cdef inline void measure_elements(QuotientGraph graph, int pivot, bint allows_sleep) noexcept nogil:
    """Mark each element that meets the pivot's with the weight that it has outside of it."""
    cdef Node* node = graph.node
    cdef const int* members = graph.pool + node[pivot].start
    cdef const int* elements
    cdef Node* element
    cdef int k, t, weight
    cdef int64_t mark, stamp = graph.stamp
    for k in range(node[pivot].length):
        if node[members[k]].length > LONG_LIST:
            if allows_sleep and may_sleep(graph, members[k], pivot):
                graph.slept[members[k]] += 1
                continue
            wake(graph, members[k], pivot)
        elements, weight = graph.pool + node[members[k]].start, -node[members[k]].weight
        for t in range(node[members[k]].elements):
            element = &node[elements[t]]
            mark = element.mark
            element.mark = (max(mark, stamp) + element.degree * (mark < stamp) - weight) * (mark != ABSORBED)


cdef inline bint update_neighbours(QuotientGraph graph, int pivot) noexcept nogil:
    """Prune their lists, bound their degrees outside the pivot's element, and hash them. True if two hashes met."""
    cdef Node* own = &graph.node[pivot]
    cdef const int* members = graph.pool + own.start
    cdef Node* variable
    cdef int k, i, collisions = 0
    cdef unsigned int key
    cdef int64_t outside
    for k in range(own.length):
        i = members[k]
        variable = &graph.node[i]
        if variable.length > LONG_LIST and graph.slept[i]:
            graph.link[i] = Link(NONE, graph.hash_mask + 1)
            continue
        graph.work += variable.length
        outside = prune(graph, variable, pivot, &key)
        if outside == 0:  # It has no other neighbours, so eliminating it now fills nothing.
            own.degree += variable.weight
            variable.mark = ABSORBED
            retire(graph, i)
        else:
            variable.degree = <int>min(outside, variable.degree)
            key &= graph.hash_mask
            collisions |= graph.bucket[key]
            graph.link[i] = Link(graph.bucket[key] - 1, key)
            graph.bucket[key] = i + 1
    return collisions != 0


cdef inline int64_t prune(QuotientGraph graph, Node* variable, int pivot, unsigned int* key) noexcept nogil:
    """Replace by the pivot all that its element covers. Returns the weight of the rest, overlaps counted twice."""
    cdef Node* node = graph.node
    cdef int* entries = graph.pool + variable.start
    cdef int k, j, weight, elements, kept = 0
    cdef unsigned int total = 0
    cdef int64_t beyond, outside = 0, stamp = graph.stamp
    cdef bint stays
    # Whether an entry stays is as good as random, so these loops do not branch on it.
    for k in range(variable.elements):
        j = entries[k]
        beyond = node[j].mark - stamp
        stays = beyond > 0
        node[j].mark *= stays
        entries[kept] = j
        kept += stays
        outside += beyond * stays
        total += j * stays
    elements = kept
    for k in range(variable.elements, variable.length):
        j = entries[k]
        weight = node[j].weight
        stays = weight > 0
        entries[kept] = j
        kept += stays
        outside += weight * stays
        total += j * stays
    # There is room: the list has lost the pivot as a variable, or an element that the pivot absorbed.
    entries[kept] = entries[elements]
    entries[elements] = entries[0]
    entries[0] = pivot
    variable.elements, variable.length = elements + 1, kept + 1
    key[0] = total
    return outside


cdef void merge_twins(QuotientGraph graph, int pivot) noexcept nogil:
    """Merge the pivot's neighbours that now have the same list."""
    cdef const int* members = graph.pool + graph.node[pivot].start
    cdef int k, i, key
    for k in range(graph.node[pivot].length):
        if graph.node[members[k]].weight < 0:
            key = graph.link[members[k]].previous
            i = graph.bucket[key] - 1
            graph.bucket[key] = 0
            while i != NONE and graph.link[i].next != NONE:
                absorb_twins_of(graph, i)
                i = graph.link[i].next


cdef inline void absorb_twins_of(QuotientGraph graph, int i) noexcept nogil:
    cdef Node* node = graph.node
    cdef int k, last = i, j = graph.link[i].next
    graph.stamp += 1
    for k in range(1, node[i].length):
        node[graph.pool[node[i].start + k]].mark = graph.stamp - 1
    while j != NONE:
        if node[j].length == node[i].length and is_all_marked(graph, &node[j], graph.stamp - 1):
            node[i].weight += node[j].weight
            node[j].weight, node[j].mark = 0, ABSORBED
            graph.twin[i], graph.twin[j] = graph.twin[j], graph.twin[i]
            graph.link[last].next = graph.link[j].next
        else:
            last = j
        j = graph.link[j].next


cdef inline bint is_all_marked(QuotientGraph graph, const Node* variable, int64_t mark) noexcept nogil:
    cdef int k
    for k in range(1, variable.length):
        if graph.node[graph.pool[variable.start + k]].mark != mark:
            return False
    return True


cdef inline void relist_neighbours(QuotientGraph graph, int pivot) noexcept nogil:
    """Complete their degrees with the pivot's element, and drop from it those that were merged or eliminated."""
    cdef Node* own = &graph.node[pivot]
    cdef int* members = graph.pool + own.start
    cdef Node* variable
    cdef int k, i, kept = 0, lowest = graph.lowest
    for k in range(own.length):
        i = members[k]
        variable = &graph.node[i]
        if variable.weight < 0:
            graph.bucket[graph.link[i].previous] = 0
            variable.weight = -variable.weight
            variable.degree = min(variable.degree + own.degree, graph.remaining) - variable.weight
            enlist(graph.link, graph.size + variable.degree, i)
            lowest = min(lowest, variable.degree)
            members[kept] = i
            kept += 1
    own.length, graph.lowest = kept, lowest
