"""The forms in which a caller may hold an array. Each is a function of the plain one."""

from functools import partial

import numpy as np
import scipy.sparse as sp


def read_only(values):
    array = np.array(values)
    array.flags.writeable = False
    return array


def strided(values):
    return np.repeat(values[::-1], 2, axis=0)[::-2]


def untidy(kind, values):
    """With 64-bit indices that descend, each of them twice, and nothing writable."""
    matrix = kind(values)
    lines = np.split(np.arange(matrix.nnz), matrix.indptr[1:-1])
    order = np.concatenate([np.tile(line[::-1], 2) for line in lines])
    matrix.data = read_only(matrix.data[order] / 2)
    matrix.indices = read_only(matrix.indices[order].astype(np.int64))
    matrix.indptr = read_only(2 * matrix.indptr.astype(np.int64))
    matrix.has_sorted_indices = matrix.has_canonical_format = False
    return matrix


DENSE = [np.ndarray.tolist, np.asfortranarray, read_only, strided, np.int8, np.float32, lambda X: X.astype(">f8")]
SPARSE = [
    *(sp.csc_array, sp.csr_array, sp.coo_array, sp.csc_matrix, sp.csr_matrix, sp.coo_matrix),
    *(sp.lil_array, sp.dok_array, sp.dia_array, sp.bsr_array),
    *(partial(sp.csc_array, dtype=np.int64), partial(sp.csr_array, dtype=np.float32)),
    *(partial(untidy, sp.csc_array), partial(untidy, sp.csr_array)),
]
