"""The caller's objective and constraints, from each form in which SciPy passes them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qpsolve.adapters.scipy_forms import Matrix, as_rows, finite_rows, is_linear, one_above_another, spread
from qpsolve.nonlinear.differences import STEP_EXPONENT, Differences, Pattern
from sparsela.arrays import real_array
from sparsela.hints import Array


class Function:
    """The objective or one constraint, with its derivatives however they are got. Each call gets its own copy of x."""

    def __init__(
        self, name: str, fun: Any, jac: Any, hess: Any, differences: Differences, sparsity: Any = None
    ) -> None:
        if not callable(jac) and not (isinstance(jac, str) and jac in STEP_EXPONENT):
            raise ValueError(f"the jac of {name} must be a function, '2-point', '3-point', 'cs' or None, not {jac!r}")
        self.name, self.fun, self.jac, self.hess, self.differences = name, fun, jac, hess, differences
        self.pattern = None if sparsity is None else Pattern(sparsity)
        self.size = -1  # until the first evaluation
        self.evaluations = self.jacobians = self.hessians = 0
        self.is_settled = np.zeros(len(differences.lower), bool)  # variables in which a longer step was no better

    @property
    def is_differenced(self) -> bool:
        return not callable(self.jac) and self.jac != "cs"

    def values(self, x: Array) -> Array:
        self.evaluations += 1
        given = self.fun(x.copy())
        if given is None:
            raise TypeError(f"{self.name} returned None")
        values = np.array(given if np.iscomplexobj(x) else real_array(given, f"the value of {self.name}")).ravel()
        if self.size not in (-1, len(values)):
            raise ValueError(f"the value of {self.name} has {len(values)} entries, but needs {self.size}")
        self.size = len(values)
        self.note_precision(np.asarray(given).dtype)
        values[~np.isfinite(values)] = np.nan  # which, unlike infinity, goes through arithmetic without warnings
        return values

    def note_precision(self, kind: np.dtype[Any]) -> None:
        """In less than double precision, forward differences are too coarse at any step."""
        if kind.kind == "f" and (epsilon := float(np.finfo(kind).eps)) > self.differences.epsilon:
            self.differences = replace(self.differences, epsilon=epsilon)
            self.jac = "3-point" if self.is_differenced else self.jac

    def jacobian(self, x: Array, values: Array) -> Matrix:
        if callable(self.jac):
            return self.given_jacobian(x)
        self.jacobians += 1
        if self.pattern is not None and self.pattern.ones.shape != (self.size, len(x)):
            raise ValueError(
                f"the sparsity of {self.name} has shape {self.pattern.ones.shape}, not {self.size, len(x)}"
            )
        return self.differences.jacobian(self.values, x, values, self.jac, self.pattern)

    def given_jacobian(self, x: Array) -> Matrix:
        self.jacobians += 1
        J = as_matrix(self.jac(x.copy()), f"the jac of {self.name}")
        if J.shape != (self.size, len(x)):
            if 1 not in J.shape or J.shape != (len(x), self.size):
                raise ValueError(f"the jac of {self.name} has shape {J.shape}, but needs {self.size, len(x)}")
            return as_rows(J.T, None, "")
        return J

    def hessian(self, x: Array, J: Matrix, y: Array) -> Matrix:
        """Of y'c."""
        self.hessians += 1
        if callable(self.hess):
            H = as_matrix(self.hess(x.copy(), y.copy()), f"the hess of {self.name}")
            if H.shape != (len(x), len(x)):
                raise ValueError(f"the hess of {self.name} has shape {H.shape}, but needs {len(x), len(x)}")
            return H
        return self.differences.hessian(self.given_jacobian, x, J, y, self.pattern_covering(J))

    def pattern_covering(self, J: Matrix) -> Pattern | None:
        """Of all entries seen so far, since one may be 0 by chance."""
        if isinstance(J, np.ndarray):
            return None
        seen = csr_array((np.ones(J.nnz), J.indices, J.indptr), J.shape)
        if self.pattern is None or (seen := seen + self.pattern.ones).nnz > self.pattern.ones.nnz:
            self.pattern = Pattern(seen)
        return self.pattern


def as_matrix(given: Any, name: str) -> Matrix:
    """An operator's columns are found one by one, and only their nonzeros kept."""
    if hasattr(given, "matvec"):
        given = matrix_of(given.matvec, given.shape[1], name)
    return as_rows(given, None, name)


def matrix_of(product: Callable[[Array], Any], n: int, name: str) -> Any:
    try:
        return one_above_another(*(csr_array(np.reshape(product(np.eye(1, n, j)[0]), (1, -1))) for j in range(n))).T
    except ValueError as error:  # as when a LinearOperator cannot reshape its function's result
        error.add_note(f"while multiplying by {name}")
        raise


def objective_of(
    fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any, differences: Differences
) -> Function:
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {type(fun).__name__}")
    fun, jac = with_args(fun, args), with_args(jac, args)
    if jac is True:
        both = Pair(fun)
        fun, jac = both.value, both.gradient

    def hessian(x: Array, _: Array) -> Any:
        return hess(x, *args) if callable(hess) else matrix_of(lambda p: hessp(x.copy(), p, *args), len(x), "hessp")

    is_given = callable(hess) or (hess is None and callable(hessp))
    if not (is_given or hess is None or hasattr(hess, "update") or (isinstance(hess, str) and hess in STEP_EXPONENT)):
        raise ValueError(f"hess must be a function, '2-point', a HessianUpdateStrategy or None, not {hess!r}")
    objective = Function("fun", fun, jac or "2-point", hessian if is_given else hess, differences)
    objective.size = 1
    return objective


class Pair:
    """A function that returns its value and its gradient together, which `jac=True` announces."""

    def __init__(self, both: Callable[[Array], Any]) -> None:
        self.both, self.x = both, np.empty(0)

    def value(self, x: Array) -> Any:
        self.x = x.copy()
        pair = self.both(x)
        if not hasattr(pair, "__len__") or len(pair) != 2:
            raise TypeError("with jac=True, fun must return its value and its gradient")
        value, self.last_gradient = pair
        return value

    def gradient(self, x: Array) -> Any:
        if not np.array_equal(x, self.x):
            self.value(x)
        return self.last_gradient


def part_of(constraint: Any, name: str, differences: Differences) -> Function | Matrix:
    if is_linear(constraint):
        return finite_rows(constraint.A, len(differences.lower), f"{name}.A")
    if isinstance(constraint, Mapping):
        fun, jac, args = constraint.get("fun"), constraint.get("jac"), constraint.get("args", ())
        args = tuple(args) if isinstance(args, tuple | list | np.ndarray) else (args,)
        if not callable(fun):
            raise TypeError(f"{name} needs a function under 'fun'")
        return Function(name, with_args(fun, args), with_args(jac, args) or "2-point", None, differences)
    if not all(hasattr(constraint, attribute) for attribute in ("fun", "jac", "lb", "ub")):
        kinds = "a dict, a LinearConstraint or a NonlinearConstraint"
        raise TypeError(f"{name} must be {kinds}, not {type(constraint).__name__}")
    if constraint.finite_diff_rel_step is not None:
        step = checked_step(constraint.finite_diff_rel_step, len(differences.lower), f"{name}.finite_diff_rel_step")
        differences = Differences(differences.lower, differences.upper, step)
    jac, sparsity = constraint.jac or "2-point", constraint.finite_diff_jac_sparsity
    return Function(name, constraint.fun, jac, constraint.hess, differences, sparsity)


def with_args(function: Any, args: tuple[Any, ...]) -> Any:
    return (lambda x: function(x, *args)) if callable(function) else function


def checked_step(given: object, n: int, name: str) -> Array | None:
    if given is None:
        return None
    step = spread(given, n, name)
    if not np.all((step > 0) & (step < np.inf)):
        raise ValueError(f"{name} must be positive, not {given!r}")
    return step
