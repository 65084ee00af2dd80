"""Evaluations along the axes, for the slopes and curvatures that the derivatives at the start do not give."""

from dataclasses import replace

import numpy as np

from qpsolve.nonlinear.axes import Axes, Mask, entries, quotient
from qpsolve.nonlinear.differences import Differences, Group, only
from qpsolve.nonlinear.functions import Function
from qpsolve.nonlinear.program import Point, Program
from qpsolve.nonlinear.scales import Scales
from sparsela.hints import Array

SIGNIFICANT = 10  # times the rounding error
FIRST_PROBE, LAST_PROBE = 1e-14, 1e14  # the lengths between which a variable that starts at 0 is looked at
LEAST_STRIDE, STRIDE = 8, 1e4  # the ratios of one probe to the last
SHORT_STRIDE = 300  # the greatest once f has changed; from a start that is not 0, it is NEAR
NEAR = 30  # the greatest ratio of a length to the probe that it rests on
FAINT_STRETCHES = 30, 120  # of the usual central difference
MOST_PACES = 4  # probes in a row that find a length near to them
MOST_PROBES = 20


class Probe:
    """A parabola is laid through the start and the last two probes, or through one probe and a given slope."""

    def __init__(self, program: Program, point: Point, axes: Axes) -> None:
        self.x, self.axes, self.n = point.x, axes, len(point.x)
        self.box = Differences(program.lower, program.upper)
        self.steps = np.zeros(self.n)  # the last that gave values
        self.blocks = np.full(self.n, np.inf)  # those that gave none
        self.functions = [(0, program.objective, np.array([point.f]))]
        self.secants = [self.keyed(*entries(point.g[None]))]
        for rows, part in program.parts:
            if isinstance(part, Function):
                self.functions.append((1 + rows.start, part, point.c[rows]))
                self.secants.append(self.keyed(*entries(point.J[rows])))
        self.last = abs(program.objective.differences.offsets(self.x, "2-point")[0])  # the secants' steps

    def keyed(self, rows: Group, columns: Group, values: Array) -> tuple[Group, Array]:
        return rows.astype(np.intp) * self.n + columns, values

    @np.errstate(all="ignore")
    def along(self, steps: Array) -> Axes:
        """Variables with a step of 0 keep what is known of them, and so do those that leave a function's domain."""
        offsets = replace(self.box, absolute_step=steps, stretch=np.sign(steps)).offsets(self.x, "2-point")[0]
        found = [self.keyed(*self.secants_of(function, values, offsets)) for _, function, values in self.functions]
        is_blocked = (steps > 0) & (offsets == 0)
        for keys, slopes in found:
            is_blocked[keys[~np.isfinite(slopes)] % self.n] = True
        self.blocks[is_blocked], offsets[is_blocked] = steps[is_blocked], 0
        for k, secants in enumerate(found):
            self.fit(k, secants, offsets)
        self.steps = np.where(offsets != 0, abs(offsets), self.steps)
        self.last = np.where(offsets != 0, abs(offsets), self.last)
        return self.axes

    def secants_of(self, function: Function, values: Array, offsets: Array) -> tuple[Group, Group, Array]:
        if function.pattern is not None and not callable(function.jac):
            steps = replace(self.box, absolute_step=abs(offsets), stretch=1.0 * (offsets != 0))
            return entries(steps.jacobian(function.values, self.x, values, "2-point", function.pattern))
        rows, columns, slopes = [np.empty(0, np.intp)], [np.empty(0, np.intp)], [np.empty(0)]
        for j in np.flatnonzero(offsets):
            change = function.values(self.box.within(self.x + only(j, offsets))) - values
            rows.append(np.flatnonzero(change))
            columns.append(np.full(len(rows[-1]), j))
            slopes.append(change[rows[-1]] / offsets[j])
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(slopes)

    def fit(self, k: int, secants: tuple[Group, Array], offsets: Array) -> None:
        """Take in the new secants of function k."""
        first, function, values = self.functions[k]
        keys = np.union1d(self.secants[k][0], secants[0])
        old, new = (np.bincount(np.searchsorted(keys, at), v, len(keys)) for at, v in (self.secants[k], secants))
        is_probed = offsets[keys % self.n] != 0
        if not callable(function.jac):
            self.secants[k] = keys, np.where(is_probed, new, old)
        (rows, columns), old, new = np.divmod(keys[is_probed], self.n), old[is_probed], new[is_probed]
        far = abs(offsets[columns])
        near = 0 * far if callable(function.jac) else self.last[columns]
        rounding = SIGNIFICANT * function.differences.epsilon * (abs(values[rows]) + abs(old) * near)
        error = quotient(rounding, near, 0 if callable(function.jac) else np.inf)
        new_error = rounding / far + SIGNIFICANT * function.differences.epsilon * abs(new)
        is_curved = (abs(new - old) > error + new_error) & (far > near) & ((old != 0) | callable(function.jac))
        curvatures = np.where(is_curved, (new - old) / (far - near), 0)
        slopes = old
        if not callable(function.jac):  # a slope unlike the shorter secant is an artefact of terms of higher order
            slopes = old - curvatures * near
            is_real = (abs(old) > error) & (abs(slopes - old) < abs(old) / 2)
            slopes = np.where(is_curved, slopes * is_real, new * (abs(new) > new_error))
        axes = self.axes
        stays = (offsets[axes.columns] == 0) | (axes.rows < first) | (axes.rows >= first + len(values))
        fitted = first + rows, columns, abs(slopes), abs(curvatures)
        self.axes = Axes(*(np.append(kept[stays], added) for kept, added in zip(axes, fitted, strict=True)))

    @np.errstate(all="ignore")
    def with_faint_slopes(self, axes: Axes, lengths: Array) -> Axes:
        """Beside a large constant in f, a slope shows only in long central differences. Two of them must agree."""
        _, function, values = self.functions[0]
        if not function.is_differenced:
            return axes
        typical = np.where(np.isfinite(lengths) & (self.steps > 0), lengths, 0)
        differences = replace(self.box, typical=typical, epsilon=function.differences.epsilon)
        steps = (replace(differences, stretch=stretch * np.sign(typical)) for stretch in FAINT_STRETCHES)
        short, long = (
            np.asarray(each.jacobian(function.values, self.x, values, "3-point", None).T @ np.ones(1)) for each in steps
        )
        noise = quotient(
            np.full(self.n, differences.epsilon * abs(values[0])),
            abs(differences.offsets(self.x, "3-point")[0]),
            np.inf,
        )
        slopes = np.where((abs(short - long) < abs(long) / 10) & (SIGNIFICANT * abs(long) > noise), abs(long), 0)
        return axes._replace(slopes=np.maximum(axes.slopes, slopes[axes.columns] * (axes.rows == 0)))


def confirmed(probe: Probe, scales: Scales, unknown: Mask) -> tuple[Axes, Mask]:
    """Given slopes suggest lengths, which a probe or two may bear out. Returns also where they do not."""
    slopes, lengths = probe.axes, np.minimum(scales.lengths(probe.axes), scales.room)
    steps = np.where(unknown & np.isfinite(lengths), np.minimum(lengths / 3, np.maximum(1, scales.start)), 0)
    for _ in range(2):
        axes = probe.along(steps)
        lengths = np.minimum(scales.lengths(axes), scales.room)
        is_short = (lengths > NEAR * probe.steps) & np.isfinite(lengths)
        steps = np.where(is_short, np.minimum(lengths / 3, STRIDE * probe.steps), 0)
    is_found = (probe.steps <= 10 * lengths) & (lengths <= NEAR * probe.steps)
    is_found &= (lengths > NEAR * scales.start) | axes.is_curved(len(lengths))  # or the start only vouches for itself
    return slopes.updated(axes, is_found), unknown & ~is_found


def has_lost_slope(old: Axes, new: Axes, steps: Array) -> Mask:
    """Where f's new curvature is far too great for the slope that those shorter steps had shown."""
    slopes = old.in_objective(old.slopes, len(steps))
    return (slopes > 0) & (new.in_objective(new.curvatures, len(steps)) * steps > 2 * slopes)


def probed(probe: Probe, scales: Scales, unknown: Mask) -> Axes:
    """Look ever farther along the axes, up to about the lengths that are found.

    Noise looks like curvature, but gives a length that soon outruns the probes. So a length must be found twice. One
    that keeps pace with them comes from a function that levels off, and then the first finding stands.
    """
    n, axes, active = len(unknown), probe.axes, unknown
    steps = np.where(scales.start > 0, scales.start / 4, np.minimum(FIRST_PROBE, scales.room / STRIDE))
    last, paces, is_confirmed = np.zeros(n), np.zeros(n, int), ~unknown
    has_been_linear, farthest = scales.start > 0, LAST_PROBE * (1 + scales.start)
    short_strides = np.where(scales.start > 0, NEAR, SHORT_STRIDE)
    for _ in range(MOST_PROBES):
        before, found = probe.steps, probe.along(np.where(active, steps, 0))
        scales.room = np.minimum(scales.room, probe.blocks / 2)
        lengths = scales.horizons(found)
        is_near = lengths <= NEAR * probe.steps
        paces = np.where(active, (paces + has_been_linear) * is_near, paces)
        has_been_linear |= ~is_near & (scales.visible_lengths(found) < STRIDE * probe.steps)
        is_confirmed = np.where(active, (lengths <= 2 * last) & np.isfinite(last), is_confirmed)
        has_overshot = active & (NEAR * lengths < before)  # into where a function explodes, unlike at the last probe
        has_overshot |= active & has_lost_slope(axes, found, before)
        scales.room = np.where(has_overshot, np.sqrt(before * probe.steps), scales.room)
        axes = axes.updated(found, active & ~has_overshot & ((paces <= 1) | is_confirmed))
        is_found = (is_near & is_confirmed) | (paces >= MOST_PACES) | (NEAR * lengths < probe.steps)
        is_found |= has_overshot | (np.isinf(lengths) & found.is_curved(n))
        is_over = np.isfinite(probe.blocks) | (probe.steps >= np.minimum(scales.room / 3, farthest))
        last, active = np.where(active, lengths, last), unknown & ~is_over & ~is_found
        if not active.any():
            break
        strides = np.where(np.isin(np.arange(n), found.columns[found.rows == 0]), short_strides, STRIDE)
        steps = np.minimum(np.clip(lengths / 3, LEAST_STRIDE * probe.steps, strides * probe.steps), scales.room / 2)
    is_borne_out = (axes.vertices <= STRIDE * probe.steps[axes.columns]) | ~unknown[axes.columns]
    axes = axes._replace(curvatures=axes.curvatures * is_borne_out)
    return probe.with_faint_slopes(axes, scales.lengths(axes)) if scales.of_functions(axes)[0] == 0 else axes
