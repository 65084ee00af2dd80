"""The caller's problem, checked and copied."""

cimport numpy as cnp
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from qpsolve.matrices cimport owned_hessian, owned_matrix, padded
from sparsela.arrays cimport doubles_of, real_array, real_vector, require_finite, view
from sparsela.csc cimport Csc, new_csc, nonzeros
from sparsela.memory cimport Arena

from collections import Counter
from functools import partial

import numpy as np

from sparsela.arguments import as_count, as_flag
from sparsela.arrays import number_or_vector, unlabelled
from sparsela.limits import DIMENSION, require_dimensions

cnp.import_array()

INFINITE_BOUND = 1e20  # and any of a greater size
cdef double INFINITE = INFINITE_BOUND
cdef Py_ssize_t MOST_VARIABLES = DIMENSION
cdef object UNFILLED = object()  # in the place of H: the fields are left to the caller


cdef class Problem:
    """Problem(H=None, c=None, *, A=None, row_lower=None, row_upper=None, lower=None, upper=None, offset=0.0, \
maximize=False, row_names=None, column_names=None, hessian_columns=None, bounds=None, constraints=None)
--

    Minimize  offset + c'x + x'Hx/2  subject to  row_lower <= Ax <= row_upper  and  lower <= x <= upper.

    Matrices may be sparse, arrays or nested lists. `H` holds both triangles, and may be a `LinearOperator`. With
    `hessian_columns=k` it is k by k, and acts on the first k variables. A bound may be one number for all entries.
    One that is missing, or of size 1e20 or more, is infinite. The problem keeps read-only copies of its data.

    SciPy's forms serve too: `bounds`, a `Bounds` or pairs, stands for `lower` and `upper`; and `constraints`, one
    `LinearConstraint` or several, for `A`, `row_lower` and `row_upper`.
    """

    def __cinit__(
        self, H=None, c=None, *unnamed, A=None, row_lower=None, row_upper=None, lower=None, upper=None, offset=0.0,
        maximize=False, row_names=None, column_names=None, hessian_columns=None, bounds=None, constraints=None,
        **unknown,
    ):
        if H is UNFILLED:
            return
        # Cython's own complaints would be about `__cinit__`.
        if unnamed:
            raise TypeError("Problem() takes only H and c by position: give the other arguments by name, as in A=...")
        if unknown:
            raise TypeError(f"Problem() got an unexpected keyword argument {next(iter(unknown))!r}")
        if bounds is not None:
            from qpsolve.adapters.scipy_forms import bound_arrays, checked_box, require_absent
            require_absent("bounds", lower=lower, upper=upper)
            lower, upper = bound_arrays(bounds)
        if constraints is not None:
            from qpsolve.adapters.scipy_forms import linear_rows, require_absent
            require_absent("constraints", A=A, row_lower=row_lower, row_upper=row_upper)
            A, row_lower, row_upper = linear_rows(constraints)
        if not cnp.PyArray_CheckExact(H) and hasattr(H, "matvec"):
            self.operator, H = H, None
        cdef Csc hessian = None if is_absent(H) else owned_hessian(H)
        cdef Csc rows = None if is_absent(A) else owned_matrix(A, "A")
        order = hessian_order(hessian, self.operator, hessian_columns)
        c = None if c is None else real_vector(c, -1, "c")
        self.n = count_variables(c, rows, order if hessian_columns is None else None, lower, upper)
        if order is not None and (order > self.n or (order < self.n and hessian_columns is None)):
            hint = f"; pass hessian_columns={order} if it acts on the first {order}" if order < self.n else ""
            raise ValueError(f"H is {order} by {order}, but there are {self.n} variables{hint}")
        if bounds is not None:
            lower, upper = checked_box(lower, upper, "bounds", self.n)

        self.constraints = new_csc(0, self.n, 0) if rows is None else rows
        self.hessian = new_csc(self.n, self.n, 0) if hessian is None else padded(hessian, self.n)
        self.m = self.constraints.rows
        self.row_names = checked_names(row_names, self.m, "row_names")
        self.column_names = checked_names(column_names, self.n, "column_names")
        self.memory = Arena()
        self.cost = self.memory.doubles(self.n)
        if c is not None:
            require_finite(c, "c")
            memcpy(self.cost, doubles_of(c), self.n * sizeof(double))
        self.least = self.memory.doubles(self.n + self.m)
        self.most = self.memory.doubles(self.n + self.m)
        copy_bounds(lower, upper, self.n, "lower", "upper", self.column_names, self.least, self.most)
        copy_bounds(
            row_lower, row_upper, self.m, "row_lower", "row_upper", self.row_names,
            self.least + self.n, self.most + self.n,
        )
        self.offset = checked_offset(offset)
        self.maximize = maximize is not False and as_flag(maximize, "maximize")

    @property
    def shape(self):
        """The numbers of rows and of variables."""
        return self.m, self.n

    @property
    def A(self):
        return self.constraints.to_scipy()

    @property
    def H(self):
        """A `csc_array` over all variables, or the operator as given, or None if the objective is linear."""
        return self.hessian.to_scipy() if nonzeros(self.hessian) > 0 else self.operator

    @property
    def c(self):
        return view(self.cost, self.n, cnp.NPY_DOUBLE, self)

    @property
    def lower(self):
        return view(self.least, self.n, cnp.NPY_DOUBLE, self)

    @property
    def upper(self):
        return view(self.most, self.n, cnp.NPY_DOUBLE, self)

    @property
    def row_lower(self):
        return view(self.least + self.n, self.m, cnp.NPY_DOUBLE, self)

    @property
    def row_upper(self):
        return view(self.most + self.n, self.m, cnp.NPY_DOUBLE, self)

    @property
    def _is_linear(self):
        return self.operator is None and nonzeros(self.hessian) == 0

    def __reduce__(self):
        return partial(type(self), **self._arguments()), ()

    def _replace(self, **changes):
        return type(self)(**(self._arguments() | changes))

    def _working_copy(self):
        """For one solve, which notes in it what it learns of convexity. The data are shared, and only read."""
        cdef Problem copy = Problem.__new__(Problem, UNFILLED)
        copy.m, copy.n, copy.offset, copy.maximize = self.m, self.n, self.offset, self.maximize
        copy.constraints, copy.hessian, copy.operator = self.constraints, self.hessian, self.operator
        copy.cost, copy.least, copy.most, copy.memory = self.cost, self.least, self.most, self.memory
        copy.row_names, copy.column_names, copy.convexity = self.row_names, self.column_names, self.convexity
        return copy

    def _arguments(self):
        names = "H A c row_lower row_upper lower upper offset maximize row_names column_names".split()
        arguments = {name: getattr(self, name) for name in names}
        if self.operator is not None:
            arguments["hessian_columns"] = self.operator.shape[0]
        return arguments

    def __repr__(self):
        kind = "LP" if self._is_linear else "QP"
        return f"<Problem: {kind}, {self.n} variables, {self.m} rows, {nonzeros(self.constraints)} nonzeros in A>"


cdef inline bint is_absent(object matrix) except -1:
    """An empty list is a matrix without rows, and does not tell how many columns it has."""
    if cnp.PyArray_CheckExact(matrix):
        return (<cnp.ndarray>matrix).ndim == 1 and (<cnp.ndarray>matrix).shape[0] == 0
    return matrix is None or (isinstance(matrix, (list, tuple)) and len(matrix) == 0)


cdef object hessian_order(Csc hessian, object operator, object declared):
    """The size of H, or None without one."""
    declared = None if declared is None else as_count(declared, "hessian_columns")
    if hessian is None and operator is None:
        if declared:
            raise ValueError(f"hessian_columns is {declared}, but there is no H")
        return None
    if declared is None and hessian is not None:
        return hessian.rows
    shape = tuple(getattr(operator, "shape", ())) if hessian is None else (hessian.rows, hessian.columns)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        raise ValueError(f"H must be square, but has shape {shape}")
    require_dimensions(shape, "H")
    if declared is not None and declared != shape[0]:
        raise ValueError(f"hessian_columns is {declared}, but H is {shape[0]} by {shape[0]}")
    return shape[0]


cdef int count_variables(object c, Csc A, object order, object lower, object upper) except -1:
    if c is not None and A is not None and A.columns != len(c):
        raise ValueError(f"A has {A.columns} columns, but c has {len(c)} entries")
    if c is not None or A is not None:
        return A.columns if c is None else length_of(c, "c")
    if order is not None:
        return order
    for bound, name in ((lower, "lower"), (upper, "upper")):
        if bound is not None:
            values = number_or_vector(bound, -1, name)
            if values.ndim == 1:
                return length_of(values, name)
    return 0


cdef inline int length_of(cnp.ndarray vector, str name) except -1:
    if vector.shape[0] > MOST_VARIABLES:
        require_dimensions((len(vector),), name)
    return vector.shape[0]


cdef int copy_bounds(
    object given_lower, object given_upper, int size, str lower_name, str upper_name, tuple names,
    double* lower, double* upper,
) except -1:
    copy_bound(given_lower, size, -INFINITY, lower_name, lower)
    copy_bound(given_upper, size, INFINITY, upper_name, upper)
    cdef int k
    for k in range(size):
        if lower[k] <= upper[k] and lower[k] < INFINITY and upper[k] > -INFINITY:
            continue
        low, high = f"{lower_name}[{k}]", f"{upper_name}[{k}]"
        owner = "" if names is None else f" ({names[k]})"
        if not lower[k] < INFINITY:
            raise ValueError(f"{low}{owner} is {lower[k]}")
        if not upper[k] > -INFINITY:
            raise ValueError(f"{high}{owner} is {upper[k]}")
        raise ValueError(f"{low} = {lower[k]} is above {high} = {upper[k]}{owner}")
    return 0


cdef int copy_bound(object given, int size, double missing, str name, double* bound) except -1:
    cdef cnp.ndarray array = None
    cdef const double* source = &missing
    cdef double value, infinite = INFINITE
    cdef Py_ssize_t k
    cdef bint is_shared = True
    if given is not None:
        array = number_or_vector(given, size, name)
        source, is_shared = doubles_of(array), array.ndim == 0
    for k in range(size):
        value = source[0] if is_shared else source[k]
        value = INFINITY if value >= infinite else value
        bound[k] = -INFINITY if value <= -infinite else value
    return 0


cdef double checked_offset(object given) except? -1:
    if type(given) is not float:
        array = real_array(given, "offset")
        if array.size != 1:
            raise ValueError(f"offset must be one number, but has shape {np.shape(array)}")
        given = array.item()
    if not isfinite(<double>given):
        raise ValueError(f"offset is {given}")
    return given


cdef tuple checked_names(object given, int size, str what):
    if given is None:
        return None
    names = as_names(given, what)
    if len(names) != size:
        raise ValueError(f"{what} has {len(names)} entries, but needs {size}")
    if len(set(names)) != size:
        raise ValueError(f"{what} holds {Counter(names).most_common(1)[0][0]!r} more than once")
    return names


def as_names(given, str what):
    """A tuple of strings. Like a vector, they may come as a single row or column."""
    given = unlabelled(given)
    if isinstance(given, np.ndarray) and given.ndim == 2 and 1 in given.shape:
        given = given.ravel()
    names = (None,) if isinstance(given, str) or not np.iterable(given) else tuple(given)
    if not all([isinstance(name, str) for name in names]):
        raise TypeError(f"{what} must be a sequence of strings")
    return tuple(map(str, names))
