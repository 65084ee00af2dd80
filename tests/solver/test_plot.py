import numpy as np
import pytest
from matplotlib import pyplot
from problems import infeasible, planted

from qpsolve import Problem, solve


@pytest.mark.parametrize("method", ["primal", "interior"])
def test_each_panel_shows_all_of_its_history(tmp_path, method):
    result = solve(Problem(**planted(1, n=40, m=30, rank=10)[0]), method=method)
    figure = result.plot(tmp_path / "a.png")
    assert "optimal" in figure.get_suptitle()
    for axes, field in zip(figure.axes, ("objective", "infeasibility", "degrees_of_freedom"), strict=True):
        iterations, values = axes.lines[0].get_data()
        assert np.array_equal(iterations, np.arange(1, result.iterations + 1))
        assert np.array_equal(values, result.history[field])
        assert axes.get_ylim()[0] <= values.min() <= values.max() <= axes.get_ylim()[1]
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("method", ["dual", "interior"])
def test_each_panel_ends_at_the_result(tmp_path, method):
    result = solve(Problem(np.eye(3), [-1, -3, -3], A=[[1, 1, 1]], row_upper=2, lower=0), method=method, presolve=False)
    ends = [axes.lines[1].get_xydata()[-1] for axes in result.plot(tmp_path / "a.png").axes]
    assert np.allclose(ends, [[result.iterations, value] for value in (-5, 0, 1)])


@pytest.mark.parametrize("arguments", [{}, infeasible(5)], ids=["no iteration", "infeasible"])
def test_without_a_path_the_figure_is_pyplots(arguments):
    pyplot.switch_backend("agg")
    figure = solve(Problem(**arguments)).plot()
    figure.canvas.draw()
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)
