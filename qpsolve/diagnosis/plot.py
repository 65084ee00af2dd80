"""The picture of a solve: objective, infeasibility and degrees of freedom by iteration."""

import os
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qpsolve.adapters.extras import require
from qpsolve.diagnosis.explanation import counted
from qpsolve.formats.files import replacing
from qpsolve.formats.solution_files import WITHOUT_OPTIMUM
from qpsolve.result import Result, State
from sparsela.hints import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "webp", "tif", "tiff")
MOST_MARKED = 60  # iterations
WIDE = 100  # the ratio of sizes beyond which a linear axis would hide the smaller ones
LEAST_INFEASIBILITY = 1e-16


def plot(result: Result, path: str | os.PathLike[str] | None = None) -> "Figure":
    """A figure that is only saved is kept from pyplot, which would look for a display and hold on to it."""
    if path is None:
        return drawn(result, require("matplotlib.pyplot", "Plotting").figure())
    target, picture = Path(os.fsdecode(path)), BytesIO()
    kind = picture_format(target)
    figure = drawn(result, require("matplotlib.figure", "Plotting").Figure())
    figure.savefig(picture, format=kind, dpi=120)
    with replacing(target) as stream:
        stream.write(picture.getvalue())
    return figure


def picture_format(path: Path) -> str:
    """Raises now whatever would keep a picture from being drawn."""
    kind = path.suffix[1:].lower() or FORMATS[0]
    if kind not in FORMATS:
        raise ValueError(f"a plot cannot be saved as {path.suffix!r}; the suffixes are {', '.join(FORMATS)}")
    require("matplotlib", "Plotting")
    return kind


def drawn(result: Result, figure: "Figure") -> "Figure":
    history = result.history
    figure.set_size_inches(7, 7)
    figure.set_layout_engine("constrained")
    value = "" if result.status in WITHOUT_OPTIMUM else f", objective {result.objective:.10g}"
    figure.suptitle(f"{result.status}{value}\n{result.method}, {counted(result.iterations, 'iteration')}")
    objective, infeasibility, freedom = panels = figure.subplots(3, sharex=True)
    ends = final_values(result)
    for axes, (field, end) in zip(panels, ends.items(), strict=True):
        axes.plot(history.iteration, history[field], marker="." if len(history) <= MOST_MARKED else "", label=field)
        last = np.r_[history[field][-1:], end]
        axes.plot(np.full(len(last), len(history)), last, "o:k", markevery=[-1], fillstyle="none", label="result")
        axes.set_ylabel(field.replace("_", " ").capitalize())
        axes.grid(alpha=0.3)
    if np.isfinite(history.bound).any():
        objective.plot(history.iteration, history.bound, linestyle="--", label="proved bound")
    objective.legend()
    if len(history) == 0:
        objective.text(0.5, 0.5, "There was no iteration", ha="center", va="center", transform=objective.transAxes)

    objective.ticklabel_format(axis="y", useOffset=False)
    if len(history) > 0:
        compress(objective, np.r_[history.objective, history.bound, result.objective], abs(history.objective[-1]))
    compress(infeasibility, np.r_[history.infeasibility, result.infeasibility_sum], LEAST_INFEASIBILITY)
    freedom.locator_params(integer=True)
    for axes, field in ((infeasibility, "infeasibility"), (freedom, "degrees_of_freedom")):
        if not history[field].any() and not ends[field]:
            axes.set(ylim=(-0.05, 1), yticks=[0, 1])
    freedom.set(xlabel="Iteration", xlim=(0, 1.02 * len(history) + 0.5))
    figure.align_ylabels()
    return figure


def final_values(result: Result) -> dict[str, float]:
    """The last record need not hold them, since a method may finish with a step that is no iteration."""
    states = np.r_[result.working_set.columns, result.working_set.rows]
    return {
        "objective": result.objective,
        "infeasibility": result.infeasibility_sum,
        "degrees_of_freedom": max(len(result.x) - int(np.count_nonzero(states <= State.AT_UPPER)), 0),
    }


def compress(axes: "Axes", values: Array, least: float) -> None:
    """Make the axis logarithmic if the values span decades above `least`. It stays linear near 0, which is common."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if sizes.size and sizes.max() > WIDE * (smallest := max(sizes.min(), least)):
        decades = np.log10(sizes.max() / smallest)
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(smallest)), linscale=max(decades / 6, 1))
        axes.locator_params(axis="y", numticks=7)
        axes.autoscale_view()
