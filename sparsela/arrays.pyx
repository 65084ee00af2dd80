"""The boundary with NumPy: callers' arrays checked on the way in, and buffers wrapped on the way out."""

cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.math cimport isfinite

from sparsela.dense.simd cimport dot

import numpy as np
from scipy.sparse import issparse

from sparsela.limits import MODEST_ENTRIES, require_dimensions, require_room
from sparsela.soundness import entry, not_real, require_sound

cnp.import_array()

cdef Py_ssize_t MODEST = MODEST_ENTRIES


cpdef cnp.ndarray real_array(object values, str name):
    """Values of any real type as float64, in C or Fortran order."""
    cdef cnp.ndarray array
    if cnp.PyArray_CheckExact(values):
        array = values
        if cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and (cnp.PyArray_ISCARRAY_RO(array) or is_fortran(array)):
            return array
    else:
        array = as_unmasked(values, name)
    if cnp.PyArray_SIZE(array) > MODEST:  # A view with strides of 0 can have any size.
        require_dimensions(np.shape(array), name)
        require_room(array.size, f"a copy of {name}")
    if array.dtype.kind not in "biuf":
        require_real(array, name)
    try:
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None


cdef cnp.ndarray as_unmasked(object values, str name):
    """NumPy would drop a mask without a word, that of a row in a list too."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is ragged: its rows differ in length") from None
    if array.ndim == 2 and isinstance(values, (list, tuple)) and any(map(np.ma.is_masked, values)):
        values = np.ma.array(values)
    if np.ma.is_masked(values):
        raise ValueError(f"{entry(name, np.argwhere(np.ma.getmask(values))[0])} is masked")
    return array


cdef int require_real(object array, str name) except -1:
    """Objects may be numbers, such as fractions. But NumPy would also convert a string, or drop an imaginary part."""
    kind = array.dtype.kind
    if kind == "c" and array.imag.any():
        place = tuple(np.argwhere(array.imag)[0])
        raise not_real(name, place, array[place])
    if kind != "O":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    for place, value in np.ndenumerate(array):
        if isinstance(value, (str, bytes, complex, np.complexfloating)):
            raise not_real(name, place, repr(value))
    return 0


cdef bint is_fortran(cnp.ndarray array) noexcept:
    return cnp.PyArray_IS_F_CONTIGUOUS(array) and cnp.PyArray_ISBEHAVED_RO(array)


cpdef cnp.ndarray real_vector(object values, Py_ssize_t size, str name):
    """A vector, which may come as a single row or column."""
    if not cnp.PyArray_CheckExact(values) and issparse(values):
        if values.ndim > 2 or (values.ndim == 2 and 1 not in values.shape):
            raise ValueError(f"{name} must be a vector, but has shape {values.shape}")
        require_sound(values, name)
        values = values.toarray()
    cdef cnp.ndarray array = real_array(values, name)
    if array.ndim == 2 and (array.shape[0] == 1 or array.shape[1] == 1):
        array = array.ravel()
    if array.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {np.shape(array)}")
    if size >= 0 and array.shape[0] != size:
        raise ValueError(f"{name} has {array.shape[0]} entries, but needs {size}")
    return array


def number_or_vector(values, Py_ssize_t size, str name):
    """As `real_vector`, except that one number, of whatever library, gives an array with no dimensions."""
    if cnp.PyArray_CheckExact(values) or cnp.PyArray_IsAnyScalar(values) or not issparse(values):
        values = real_array(values, name)
        if (<cnp.ndarray>values).ndim == 0:
            return values
    return real_vector(values, size, name)


def unlabelled(values):
    """A table, or an array of another library, as NumPy's. Anything else is returned as it is.

    Only then does it have a dtype, and iterate by rows: a table of pandas gives its labels, one of polars its columns.
    """
    return np.asarray(values) if hasattr(values, "__array__") and not np.ma.isMaskedArray(values) else values


cpdef int require_finite(cnp.ndarray array, str name) except -1:
    """Refuse NaN and infinity in a result of `real_array` or `real_vector`."""
    cdef const double* value = doubles_of(array)
    cdef Py_ssize_t k, size = cnp.PyArray_SIZE(array)
    if size < INT_MAX and isfinite(dot(size, value, value)):
        return 0
    for k in range(size):
        if not isfinite(value[k]):
            place = tuple(np.argwhere(~np.isfinite(array))[0])
            raise ValueError(f"{entry(name, place)} is {array[place]}")
    return 0


cdef cnp.ndarray zeros(Py_ssize_t size):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_ZEROS(1, &length, cnp.NPY_DOUBLE, 0)


cdef cnp.ndarray view(const void* data, Py_ssize_t size, int dtype, object owner):
    cdef cnp.npy_intp length = size
    cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(1, &length, dtype, <void*>data)
    cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
    cnp.set_array_base(array, owner)
    return array
