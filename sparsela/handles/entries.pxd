from sparsela.arguments cimport require_index
from sparsela.ldl.modify cimport Entries
from sparsela.qr.base cimport checked_norm
from sparsela.vector cimport SparseVector, push


cdef inline int load(SparseVector v, int size, Entries given) except -1 nogil:
    """Check a caller's sparse vector of that size, and put its nonzeros in v."""
    cdef int t
    require_index(given.count, size + 1, b"count")
    checked_norm(given.count, given.value, b"value")
    v.clear()
    for t in range(given.count):
        require_index(given.index[t], size, b"index")
        if v.value[given.index[t]] != 0:
            with gil:
                raise ValueError(f"index {given.index[t]} is repeated")
        push(v, given.index[t], 1)
    for t in range(given.count):
        v.value[given.index[t]] = given.value[t]
    v.prune(0)
    return 0


cdef inline int unload(SparseVector v, int* index, double* value) noexcept nogil:
    cdef int t
    for t in range(v.count):
        index[t], value[t] = v.index[t], v.value[v.index[t]]
    return v.count
