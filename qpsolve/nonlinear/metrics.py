"""The positive definite matrix B of the subproblems, which stands for the Hessian of the Lagrangian."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from qpsolve.adapters.scipy_forms import Matrix
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.subproblem import SHORT, Step
from qpsolve.nonlinear.units import Units, row_sizes
from sparsela import Cholesky, NotPositiveDefiniteError
from sparsela.hints import Array
from sparsela.limits import require_room

STRIP = 128  # columns
FIRST_STEP = 0.7  # the share of its size by which a guessed metric moves the variable that matters most
MOST_RESCALING = 100  # of a guessed metric, by the curvature that its first step finds
MOST_SOFTENING = 1000  # of a guessed metric, whose first step came out short
LEAST_CURVATURE = 0.2  # Powell's: one update leaves at least this share of s'Bs
INFLATED = 1e4  # Bd, relative to the gradient and to what the first guess would give
LEAST_SHIFT, FIRST_SHIFT = 1e-10, 1e-6  # relative to the Hessian's diagonal entry, and to its largest
STIFFNESSES = (1e1, 1e3)  # likewise
MOST_FILL = 20  # the entries that one row's outer product may bring, relative to those of H and J together
HARMLESS_FILL = 1e5


class DampedBfgs:
    """Powell's modification of the BFGS formula. It is applied to R in B = R'R, so that rounding leaves B convex.

    BFGS is slow to correct a B that is too large. So when a full step finds less curvature than B assumed, all of B is
    first scaled down, after Oren and Luenberger. The first guess is diagonal, and is scaled either way.
    """

    hessian = None  # the objective's true one is not known

    def __init__(self, units: Units) -> None:
        self.units, self.is_guess = units, True
        self.share, self.least = 1.0, 0.0  # of the guess, with each variable in units of its size

    @staticmethod
    def require_room(n: int) -> None:
        # R, B, the subproblem's copy of B, and the dense engine's three matrices
        require_room(7 * n * n, f"a BFGS matrix for {n:,} variables", "give hess or hessp, which may be sparse")

    def matrix(self, point: Point) -> Matrix:
        """Formed in strips, between which Ctrl-C is seen."""
        if self.is_guess:
            units = self.units
            slope = max(units.slope(point), units.objective * min(1, units.violation(point))) or units.objective
            self.guess = max(self.share * slope / FIRST_STEP, self.least) / units.sizes(point.x) ** 2
            self.R = np.diag(np.sqrt(self.guess))
        self.sizes = self.units.sizes(point.x)
        n = len(self.R)
        H = np.empty((n, n))
        for first in range(0, n, STRIP):
            strip = slice(first, first + STRIP)
            H[strip, strip] = self.R[:, strip].T @ self.R[:, strip]
            H[strip, :first] = self.R[:, strip].T @ self.R[:, :first]
            H[:first, strip] = H[strip, :first].T
        return H

    def soften(self, point: Point, step: Step) -> bool:
        """Whether the guess was made smaller. It gives a short step if the constraints take up most of the gradient."""
        length = abs(step.d / self.units.sizes(point.x)).max() / FIRST_STEP
        if not self.is_guess or self.share < 1 or not 0 < length < SHORT:
            return False
        self.share = max(length, 1 / MOST_SOFTENING)
        return True

    def true_step(self, point: Point, step: Step) -> Step:
        return step

    @np.errstate(all="ignore")
    def learn(self, old: Point, new: Point, step: Step, length: float) -> None:
        s, change = secant(old, new, step)
        R, found = self.R, s @ change
        if length < SHORT and self.is_inflated(old, step.d):
            self.reset()
            return
        if length < SHORT and found <= 0:  # the step's multipliers are not to be trusted
            return
        if found > 0 and (length == 1 or self.is_guess):
            limits = (1 / MOST_RESCALING, MOST_RESCALING) if self.is_guess else (LEAST_CURVATURE, 1)
            R = R * np.sqrt(np.clip(found / np.sum((R @ s) ** 2), *limits))
        Rs = R @ s
        assumed = Rs @ Rs
        if found < LEAST_CURVATURE * assumed:
            share = (1 - LEAST_CURVATURE) * assumed / (assumed - found)
            change = share * change + (1 - share) * (R.T @ Rs)
        self.update(R, s, change)

    def learn_valley(self, old: Point, new: Point, step: Step) -> None:
        """Without damping, since the curvature along a valley's floor is far below what B assumed."""
        s, change = secant(old, new, step)
        if s @ change > 0:
            self.update(self.R, s, change)

    @np.errstate(all="ignore")
    def update(self, R: Array, s: Array, change: Array) -> None:
        Rs, found = R @ s, s @ change
        v = np.sqrt(found / (Rs @ Rs)) * Rs
        R = R + np.outer(v / found, change - R.T @ v)
        if np.isfinite(np.sum(R**2)):
            self.R, self.is_guess = R, False

    def is_inflated(self, point: Point, d: Array) -> bool:
        """At infeasible points large multipliers can enlarge B, and B the next multipliers, without end."""
        sizes = self.sizes
        pull = abs(sizes * (self.R.T @ (self.R @ d))).max()
        modest = max(self.units.slope(point), abs(sizes * self.guess * d).max())
        return bool(point.violation.any() and pull > INFLATED * modest)

    def reset(self, keeps_scale: bool = False) -> bool:
        """Go back to a guess. False if that changes nothing."""
        has_changed = not self.is_guess or self.least > 0
        scale = min(float(np.median(np.sum(self.R**2, axis=0) * self.sizes**2)), self.units.objective)
        self.least = scale if keeps_scale and has_changed else 0.0
        self.is_guess, self.share = True, 1.0
        return has_changed


class Newton:
    """The Hessian H itself, made definite without losing its sparsity.

    Near a solution H need be definite only along the active constraints. Adding a multiple of N'N, for their normals
    N, then makes it so everywhere, and leaves the step as it is while they stay active. What is still lacking is made
    up by a shift of the diagonal. That also grows after a step that had to be cut short, like Marquardt's damping.
    Both additions are made with each variable in units of its own size.
    """

    def __init__(self, program: Program, units: Units) -> None:
        self.program, self.units = program, units
        self.y, self.z = np.zeros(len(program.row_lower)), np.zeros(len(program.lower))
        self.damping = self.shift = 0.0
        self.is_reset = False
        self.is_guess = bool(program.is_curved.any())  # without multipliers, H lacks the constraints' curvature

    def matrix(self, point: Point) -> Matrix:
        self.hessian = self.program.objective_hessian(point)
        H = self.hessian + self.program.constraints_hessian(point, self.y)
        self.sizes = sizes = self.units.sizes(point.x)
        U, inverse = diags_array(sizes), diags_array(1 / sizes)
        H, J = csr_array(U @ H @ U), csr_array(csr_array(point.J) @ U)
        size = abs(H.data).max(initial=0) or self.units.slope(point) or self.units.objective
        if self.is_reset:
            self.damping, self.is_reset = self.units.slope(point) or size, False
        rows, columns = self.active_weights(J, H.nnz)
        normals = csr_array(J.T @ diags_array(rows) @ J + diags_array(columns))
        least = LEAST_SHIFT * np.where(H.diagonal() > 0, H.diagonal(), size)
        stiffness, B = self.made_definite(shifted(H, np.maximum(least, self.damping)), normals, size)
        self.row_stiffness, self.column_stiffness = stiffness * rows, stiffness * columns / sizes**2
        self.B = csr_array(inverse @ B @ inverse)
        return self.B

    def active_weights(self, J: "csr_array[np.float64]", entries: int) -> tuple[Array, Array]:
        """Those that give unit normals. A row so long that it would fill B is left out."""
        program = self.program
        is_short = np.diff(J.indptr) <= np.sqrt(MOST_FILL * (entries + J.nnz) + HARMLESS_FILL)
        is_active = (self.y != 0) | (program.row_lower == program.row_upper)
        is_held = (self.z != 0) | (program.lower == program.upper)
        return (is_active & is_short) / row_sizes(J, np.ones(len(self.z))) ** 2, 1.0 * is_held

    def made_definite(self, H: Any, normals: Any, size: float) -> tuple[float, Matrix]:
        """The multiple of N'N that it took, and the result."""
        for stiffness in (0, *(STIFFNESSES if normals.nnz else ())):
            if is_definite(B := H + size * stiffness * normals if stiffness else H):
                return size * stiffness, B
        B = H + size * STIFFNESSES[0] * normals
        self.shift = max(self.shift / 16, FIRST_SHIFT * size)
        while not is_definite(shifted(B, self.shift)):
            self.shift *= 4
        return size * STIFFNESSES[0], shifted(B, 2 * self.shift)  # twice, so as not to be nearly singular

    def true_step(self, point: Point, step: Step) -> Step:
        """With the multipliers that H would have given, without the added N'N."""
        y, z = step.y + self.row_stiffness * (point.J @ step.d), step.z + self.column_stiffness * step.d
        program = self.program
        return step._replace(
            y=np.where((program.row_lower == program.row_upper) | (y * step.y > 0), y, 0),
            z=np.where((program.lower == program.upper) | (z * step.z > 0), z, 0),
        )

    def learn(self, old: Point, new: Point, step: Step, length: float) -> None:
        true, d = self.true_step(old, step), step.d
        self.y, self.z = true.y, true.z
        if length <= SHORT:  # the damping that would have given a step of that length
            added = self.row_stiffness @ (old.J @ d) ** 2 + self.column_stiffness @ d**2
            self.damping += max(float(d @ (self.B @ d) - added), 0) / np.sum((d / self.sizes) ** 2) * (1 / length - 1)
        else:
            self.damping /= 10
        self.is_guess = False

    def learn_valley(self, old: Point, new: Point, step: Step) -> None:
        self.damping = 0.0

    def reset(self, keeps_scale: bool = False) -> bool:
        """Forget the multipliers, and unless `keeps_scale` lean towards steepest descent. False if nothing changes."""
        was_reset = self.is_guess and self.damping > 0
        self.y, self.z, self.is_reset, self.is_guess = 0 * self.y, 0 * self.z, not keeps_scale, True
        return not was_reset


def secant(old: Point, new: Point, step: Step) -> tuple[Array, Array]:
    """The changes in x and in the Lagrangian's gradient."""
    return new.x - old.x, new.g - old.g + (new.J - old.J).T @ step.y


def shifted(H: Any, shift: Array | float) -> Matrix:
    return csr_array(H + diags_array(np.full(H.shape[0], shift)))


def is_definite(matrix: Matrix) -> bool:
    try:
        Cholesky(matrix)
    except NotPositiveDefiniteError:
        return False
    return True
