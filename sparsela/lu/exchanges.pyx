"""The modifications of an embedded matrix, each by one or two exchanges of columns in its basis.

Those that add entries take the matrix as it will be. Each returns False if the update lost accuracy or left the rank
in doubt; a new factorization must then decide.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memmove

from sparsela.csc cimport Csc, nonzeros
from sparsela.lu.border cimport add_row_and_slack
from sparsela.lu.embedding cimport NOWHERE, Embedding, Row
from sparsela.vector cimport CANCELLED, push

# A pivot settles the rank only if it is this many times above or below the rank tolerance.
cdef double MARGIN = 30
# Entries further apart than this can make a pivot look like rounding error that is none.
cdef double WIDE_RANGE = 1e6


cdef enum Outcome:
    EXCHANGED
    DEPENDENT  # the pivot is zero, and nothing has changed
    FAILED
    RAISED


def replace_column(Embedding E not None, Csc A not None, int j):
    """Leaves a nonsingular matrix's factors untouched if the new one may be singular."""
    cdef bint is_done
    with nogil:
        if E.rank == E.rows == E.columns:
            solve_column(E, A, j)
            is_done = exchange_if_clear(E, A, E.position[j]) == EXCHANGED
        else:
            is_done = release(E, A, j) and admit(E, A, j)
    return is_done


def insert_column(Embedding E not None, Csc A not None, int j):
    cdef bint is_done
    begin(E)
    E.reserve(1)
    with nogil:
        memmove(E.position + j + 1, E.position + j, (E.columns - j) * sizeof(int))
        E.position[j] = NOWHERE
        E.columns += 1
        is_done = admit(E, A, j)
    return is_done


def delete_column(Embedding E not None, int j):
    cdef bint is_done
    with nogil:
        is_done = release(E, E.matrix, j)
        E.columns -= 1
        memmove(E.position + j, E.position + j + 1, (E.columns - j) * sizeof(int))
    return is_done


def insert_row(Embedding E not None, Csc A not None, int i, Csc row not None):
    cdef int slack
    cdef Outcome outcome
    begin(E)
    E.reserve(1)
    with nogil:
        load_row(E, row)
        memmove(E.row + i + 1, E.row + i, (E.rows - i) * sizeof(Row))
        E.row[i] = Row(E.kernel.F.rows, NOWHERE, 1)
        E.rows += 1
        slack = add_row_and_slack(E.kernel, E.x)
        E.size[slack] = 1
        outcome = refill(E, A, slack)
        E.rank += outcome == EXCHANGED
        E.row[i].slack = NOWHERE if outcome == EXCHANGED else slack
    return outcome != FAILED


def delete_row(Embedding E not None, int i):
    cdef bint is_done = True
    begin(E)
    with nogil:
        if E.row[i].slack == NOWHERE:
            is_done = cut_off(E, E.matrix, i)
        E.rows -= 1
        memmove(E.row + i, E.row + i + 1, (E.rows - i) * sizeof(Row))
    return is_done


cpdef bint has_wide_range(Csc A) noexcept nogil:
    cdef (double, double) sizes = range_of(A)
    return sizes[1] > WIDE_RANGE * sizes[0]


def has_extreme_entries(Csc A not None):
    """Whether a pivot could be too small for a sparse vector to hold, so that an update would take it for zero."""
    smallest, largest = range_of(A)
    return smallest < sqrt(CANCELLED) or largest > 1 / sqrt(CANCELLED)


cdef (double, double) range_of(Csc A) noexcept nogil:
    cdef int64_t p
    cdef double largest = 0, smallest = INFINITY
    for p in range(nonzeros(A)):
        largest = max(largest, fabs(A.value[p]))
        smallest = min(smallest, fabs(A.value[p]) if A.value[p] != 0 else INFINITY)
    return smallest, largest


cdef inline void begin(Embedding E) noexcept nogil:
    E.is_spoiled = E.is_modified = True


cdef void load_row(Embedding E, Csc row) noexcept nogil:
    cdef int position
    cdef int64_t p
    E.x.clear()
    for p in range(nonzeros(row)):
        position = E.position[row.index[p]]
        if position != NOWHERE and row.value[p] != 0:
            push(E.x, position, row.value[p])
            E.size[position] = max(E.size[position], fabs(row.value[p]))


cdef void solve_column(Embedding E, Csc A, int j) noexcept nogil:
    """x becomes column j in terms of the basis."""
    cdef int64_t p
    cdef double entry
    E.x.clear()
    for p in range(A.start[j], A.start[j + 1]):
        entry = A.value[p] * E.row[A.index[p]].scale
        if entry != 0:
            push(E.x, E.row[A.index[p]].number, entry)
    E.kernel.solve_entering(E.x)


cdef void solve_slack(Embedding E, int i) noexcept nogil:
    E.x.clear()
    push(E.x, E.row[i].number, 1)
    E.kernel.solve_entering(E.x)


cdef Outcome exchange(Embedding E, int position) except RAISED nogil:
    begin(E)
    E.size[position] = E.kernel.entering_size
    return EXCHANGED if E.kernel.replace_column(position, E.x.value[position]) else FAILED


cdef Outcome exchange_if_clear(Embedding E, Csc A, int position) except RAISED nogil:
    """The pivot, over the size of its row of the inverse, is the entering column's distance from those that stay.

    Rounding errors in that distance go with the largest term of the sum that expresses the column in the basis.
    """
    cdef int k
    cdef double term = E.kernel.entering_size
    if E.x.value[position] == 0:
        return DEPENDENT
    for k in range(E.x.count):
        term = max(term, fabs(E.x.value[E.x.index[k]]) * E.size[E.x.index[k]])
    E.kernel.solve_leaving(position, E.y)
    cdef double distance = fabs(E.x.value[position]) / E.y.largest(), negligible = E.kernel.singularity_tolerance * term
    if negligible * MARGIN < distance < INFINITY:
        return exchange(E, position)
    return DEPENDENT if distance < negligible / MARGIN and not has_wide_range(A) else FAILED


cdef int best_slack_row(Embedding E) noexcept nogil:
    """The row whose slack x leans on most, or NOWHERE."""
    cdef int i, best = NOWHERE
    cdef double largest = 0
    for i in range(E.rows):
        if E.row[i].slack != NOWHERE and not fabs(E.x.value[E.row[i].slack]) <= largest:
            best, largest = i, fabs(E.x.value[E.row[i].slack])
    return best


cdef Outcome displace_slack(Embedding E, Csc A, int* position) except RAISED nogil:
    """Try the column behind x in the place of some slack, which is returned in `position`."""
    cdef int i = best_slack_row(E)
    if i == NOWHERE:
        return DEPENDENT
    cdef Outcome outcome = exchange_if_clear(E, A, E.row[i].slack)
    if outcome == EXCHANGED:
        position[0], E.row[i].slack = E.row[i].slack, NOWHERE
    return outcome


cdef bint admit(Embedding E, Csc A, int j) except -1 nogil:
    """Bring a column into the basis if it is independent of the columns there."""
    if E.rank == E.rows:
        return True
    solve_column(E, A, j)
    cdef Outcome outcome = displace_slack(E, A, &E.position[j])
    E.rank += outcome == EXCHANGED
    return outcome != FAILED


cdef double relative_pivot(Embedding E, Csc A, int j) noexcept nogil:
    """The product of y with column j, over that column's size."""
    cdef int64_t p
    cdef double entry, product = 0, size = 0
    for p in range(A.start[j], A.start[j + 1]):
        entry = A.value[p] * E.row[A.index[p]].scale
        product += entry * E.y.value[E.row[A.index[p]].number]
        size = max(size, fabs(entry))
    return fabs(product) / size if size > 0 else 0


cdef Outcome refill(Embedding E, Csc A, int position) except RAISED nogil:
    """Try the best of the dependent columns in a position. Leaves that position's row of the inverse in y."""
    cdef int j, best = NOWHERE
    cdef double pivot, largest = 0
    E.kernel.solve_leaving(position, E.y)
    for j in range(E.columns):
        if E.position[j] == NOWHERE:
            pivot = relative_pivot(E, A, j)
            if not pivot <= largest:
                best, largest = j, pivot
    if best == NOWHERE:
        return DEPENDENT
    solve_column(E, A, best)
    cdef Outcome outcome = exchange_if_clear(E, A, position)
    if outcome == EXCHANGED:
        E.position[best] = position
    return outcome


cdef bint release(Embedding E, Csc A, int j) except -1 nogil:
    """Take a column out of the basis. A dependent column takes its place if one can, and otherwise a slack."""
    cdef int i, best = NOWHERE, position = E.position[j]
    cdef double largest = 0
    begin(E)
    if position == NOWHERE:
        return True
    cdef Outcome outcome = refill(E, A, position)
    E.position[j] = NOWHERE
    if outcome != DEPENDENT:
        return outcome == EXCHANGED
    for i in range(E.rows):
        if E.row[i].slack == NOWHERE and fabs(E.y.value[E.row[i].number]) > largest:
            best, largest = i, fabs(E.y.value[E.row[i].number])
    if best == NOWHERE:
        return False
    solve_slack(E, best)
    E.row[best].slack = position
    E.rank -= 1
    return exchange(E, position) == EXCHANGED


cdef bint cut_off(Embedding E, Csc A, int i) except -1 nogil:
    """Bring row i's slack into the basis, for another row's slack if it can, and otherwise for a column."""
    cdef int j, position, best = NOWHERE
    cdef double term, largest = 0
    solve_slack(E, i)
    cdef Outcome outcome = displace_slack(E, A, &position)
    if outcome != DEPENDENT:
        return outcome == EXCHANGED
    for j in range(E.columns):
        if E.position[j] != NOWHERE:
            term = fabs(E.x.value[E.position[j]]) * E.size[E.position[j]]
            if term > largest:
                best, largest = j, term
    if best == NOWHERE:
        return False
    position, E.position[best] = E.position[best], NOWHERE
    E.rank -= 1
    return exchange(E, position) == EXCHANGED
