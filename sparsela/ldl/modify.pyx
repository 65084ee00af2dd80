"""Changes of rank one, and of a row and column, in the manner of Davis and Hager.

SIAM J. Matrix Anal. Appl. 20 (1999) and 26 (2005). A change w w' alters only the columns on the path from w's first
entry to the root. The pattern grows as needed, and keeps its entries when they become zero.
"""

from libc.math cimport fabs
from libc.stdlib cimport qsort

from sparsela.dense.processor cimport level_in_use
from sparsela.dense.simd cimport axpy
from sparsela.ldl.journal cimport NO_CHILD, Journal, parent_of, remember
from sparsela.ldl.storage cimport Column, is_sound, refuse
from sparsela.ldl.tree cimport ROOT


cdef extern from "panels.h" nogil:
    const int* panel_level
    void update_entry(double p, double gain, double shrink, double* l, double* w)
    void update_column(int m, double p, double gain, double shrink, double* l, double* w)

panel_level = level_in_use()

cdef enum:
    LONG_COLUMN = 12  # from this length on, w is gathered so that vector instructions can be used


cdef struct Step:
    # The state of a sweep: the change that remains is weight w w'. The rest is for `update_column`.
    double weight
    double gain
    double shrink


cdef bint add_rank_one(Journal factor, double weight, Entries w) except -1 nogil:
    cdef int t, count = 0
    for t in range(w.count):
        if w.value[t] != 0:
            factor.rows[count] = factor.analysis.position[w.index[t]]
            factor.work[factor.rows[count]] = w.value[t]
            count += 1
    if count == 0:
        return True
    qsort(factor.rows, count, sizeof(int), compare)
    add_clique(factor, factor.rows[0], factor.rows + 1, count - 1)
    return sweep(factor, factor.rows[0], weight)


cdef int compare(const void* a, const void* b) noexcept nogil:
    return (<const int*>a)[0] - (<const int*>b)[0]


cdef int add_clique(Journal factor, int j, const int* rows, int count) except -1 nogil:
    """Give column j these rows, and then each ancestor those of its child, until one has them already."""
    while factor.widen(j, rows, count):
        rows, count = factor.column[j].index + 1, factor.column[j].length - 1
        j = factor.column[j].index[0]
    return 0


cdef bint sweep(Journal factor, int j, double weight) except -1 nogil:
    """Add weight w w', for the w in `work`, whose entries are j and rows of column j. Leaves `work` zero."""
    cdef double* w = factor.work
    cdef Step step = Step(weight, 0, 0)
    cdef Column column
    cdef double p
    cdef int t
    while j != ROOT:
        column, p = factor.column[j], w[j]
        if p != 0 and column.length >= LONG_COLUMN:
            if not sweep_chain(factor, &j, &step):
                return False
            continue
        if p != 0:
            w[j] = 0
            if not change_pivot(factor, j, p, &step):
                return False
            for t in range(column.length):
                update_entry(p, step.gain, step.shrink, column.value + t, w + column.index[t])
        j = parent_of(&column)
    return True


cdef bint sweep_chain(Journal factor, int* j, Step* step) except -1 nogil:
    """Sweep column j and the ancestors that have no other rows, which share one gathering of w. Advances j."""
    cdef Column head = factor.column[j[0]]
    cdef double* w = factor.packed
    cdef double p = factor.work[j[0]]
    cdef int t, done = 0
    factor.work[j[0]] = 0
    for t in range(head.length):
        w[t], factor.work[head.index[t]] = factor.work[head.index[t]], 0
    while True:
        if p != 0:
            if not change_pivot(factor, j[0], p, step):
                return False
            update_column(head.length - done, p, step.gain, step.shrink, factor.column[j[0]].value, w + done)
        j[0] = head.index[done] if done < head.length else ROOT
        if j[0] == ROOT or factor.column[j[0]].length != head.length - done - 1:
            break
        p = w[done]
        done += 1
    for t in range(done, head.length):
        factor.work[head.index[t]] = w[t]
    return True


cdef inline bint change_pivot(Journal factor, int j, double p, Step* step) except -1 nogil:
    """Method C1 of Gill, Golub, Murray and Saunders (1974), in Fletcher and Powell's form where the pivot grows."""
    cdef double old = factor.pivot[j], change = step.weight * p * p
    remember(factor, j)
    if not set_pivot(factor, j, old + change, factor.wear[j] + fabs(old) + fabs(change)):
        return False
    cdef double ratio = old * factor.reciprocal[j]
    step.gain = step.weight * p * factor.reciprocal[j]
    step.shrink = ratio if fabs(ratio) < 0.25 else 1
    step.weight *= ratio
    return True


cdef inline bint set_pivot(Journal factor, int j, double pivot, double wear) noexcept nogil:
    if not is_sound(factor, j, pivot, 0) or wear > factor.wear_limit * fabs(pivot):
        factor.failed_wear = wear
        return refuse(factor, j, pivot)
    factor.pivot[j], factor.reciprocal[j], factor.wear[j] = pivot, 1 / pivot, wear
    return True


cdef bint exchange_row(Journal factor, int k, Entries row) except -1 nogil:
    """The columns after k take back the old column k's part of L D L', and give up the new one's.

    In between they belong to a principal submatrix, which is definite or quasi-definite if the whole is.
    The new row of L is left in `new_row`.
    """
    factor.find_families()
    if not add_column(factor, k, factor.pivot[k]):
        return False
    cdef int top = list_reach(factor, k, row), t
    cdef double wear = fabs(factor.work[k]), pivot = factor.work[k]
    solve_for_row(factor, top, &pivot, &wear)
    factor.work[k] = 0
    grow_row_and_column(factor, k, top, row)
    remember(factor, k)
    if not set_pivot(factor, k, pivot, wear):
        return False
    cdef Column column = factor.column[k]
    for t in range(column.length):
        column.value[t] = factor.work[column.index[t]] * factor.reciprocal[k]
    return add_column(factor, k, -pivot)


cdef bint add_column(Journal factor, int k, double weight) except -1 nogil:
    """Add weight l l' to the columns after k, where l is column k."""
    cdef Column column = factor.column[k]
    cdef bint is_zero = True
    cdef int t
    for t in range(column.length):
        factor.work[column.index[t]] = column.value[t]
        is_zero &= column.value[t] == 0
    return is_zero or sweep(factor, column.index[0], weight)


cdef int list_reach(Journal factor, int k, Entries row) noexcept nogil:
    """Scatter the row into `work`. List in rows[top:n] the paths from its entries up to k, descendants first."""
    cdef int t, j, depth, top = factor.size
    for t in range(row.count):
        j = factor.analysis.position[row.index[t]]
        factor.work[j] = row.value[t]
        depth = 0
        while row.value[t] != 0 and ROOT != j < k and not factor.is_listed[j]:
            factor.is_listed[j], factor.rows[depth] = True, j
            depth += 1
            j = parent_of(&factor.column[j])
        while depth > 0:
            depth, top = depth - 1, top - 1
            factor.rows[top] = factor.rows[depth]
    return top


cdef void solve_for_row(Journal factor, int top, double* pivot, double* wear) noexcept nogil:
    """One row of the up-looking factorization, carried on below the diagonal to give the column too."""
    cdef double* w = factor.work
    cdef Column column
    cdef int j, t, place
    cdef double entry
    for place in range(top, factor.size):
        j = factor.rows[place]
        column, entry = factor.column[j], w[j]
        w[j], factor.is_listed[j] = 0, False
        if entry == 0:
            continue
        factor.new_row[j] = entry * factor.reciprocal[j]
        pivot[0] -= factor.new_row[j] * entry
        wear[0] += fabs(factor.new_row[j] * entry)
        if column.length >= LONG_COLUMN and column.index[column.length - 1] - column.index[0] < column.length:
            axpy(column.length, -entry, column.value, w + column.index[0])
        else:
            for t in range(column.length):
                w[column.index[t]] -= column.value[t] * entry


cdef int grow_row_and_column(Journal factor, int k, int top, Entries row) except -1 nogil:
    """Each column of the reach gains row k. Those that so become children of k hand it their rows."""
    cdef int* later = factor.rows + factor.size
    cdef Column column
    cdef int j, t, place, count = 0
    for t in range(row.count):
        j = factor.analysis.position[row.index[t]]
        if j > k and row.value[t] != 0:
            count = list_once(factor, j, later, count)
    for place in range(top, factor.size):
        column = factor.column[factor.rows[place]]
        if parent_of(&column) > k:
            for t in range(column.length):
                count = list_once(factor, column.index[t], later, count)
        if find(&column, k) < 0:
            factor.widen(factor.rows[place], &k, 1)
    for t in range(count):
        factor.is_listed[later[t]] = False
    qsort(later, count, sizeof(int), compare)
    return add_clique(factor, k, later, count)


cdef inline int list_once(Journal factor, int i, int* listed, int count) noexcept nogil:
    if factor.is_listed[i]:
        return count
    factor.is_listed[i], listed[count] = True, i
    return count + 1


cdef inline int find(const Column* column, int row) noexcept nogil:
    """The place of a row in a column, or -1."""
    cdef int middle, low = 0, high = column.length
    while low < high:
        middle = (low + high) >> 1
        if column.index[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low if low < column.length and column.index[low] == row else -1


cdef void write_row(Journal factor, int k) noexcept nogil:
    """The columns that have row k form a subtree under k. Each takes its entry of `new_row`, which may be zero."""
    cdef int* pending = factor.rows
    cdef int j, place, count = 1
    pending[0] = k
    while count > 0:
        count -= 1
        j = factor.family[pending[count]].first_child
        while j != NO_CHILD:
            place = find(&factor.column[j], k)
            if place >= 0:
                factor.column[j].value[place], factor.new_row[j] = factor.new_row[j], 0
                pending[count] = j
                count += 1
            j = factor.family[j].next
