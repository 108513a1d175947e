import matplotlib
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import orlicz


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_the_curves_are_the_functions(ax):
    settings = dict(matplotlib.rcParams)
    assert orlicz.plot_young("t^3/3", upto=2, ax=ax) is ax
    expected = [lambda t: t**3 / 3, np.square, *[lambda s: np.maximum(s, 0) ** 1.5 / 1.5] * 2]
    for line, f in zip(ax.lines[:4], expected, strict=True):
        np.testing.assert_allclose(line.get_ydata(), f(line.get_xdata()))
    assert ax.get_xlim()[1] == 2
    assert dict(matplotlib.rcParams) == settings


def test_a_jump_is_not_drawn_as_a_line(ax):
    orlicz.plot_young(orlicz.zygmund(), curves=["derivative"], ax=ax)
    assert np.isnan(ax.lines[0].get_ydata()).sum() == 1


@pytest.mark.parametrize(
    ("phi", "s"),
    [("t^3/3", 1), (orlicz.zygmund(), 2), ("e^t - 1", 2), (orlicz.capacity(2), 3), (orlicz.huber(), 0.8)],
)
def test_the_shaded_areas_are_the_two_values(ax, phi, s):
    orlicz.plot_young_inequality(phi, 1.5, s, ax=ax)
    young = orlicz.YoungFunction(phi)
    areas = [shapely.Polygon(shade.get_paths()[0].vertices).area for shade in ax.collections]
    np.testing.assert_allclose(areas, [young(1.5), young.complementary()(s)], rtol=5e-3)


def test_refusals(ax):
    with pytest.raises(orlicz.InputError, match="s below 1"):
        orlicz.plot_young_inequality(orlicz.huber(), s=2, ax=ax)
    with pytest.raises(orlicz.InputError, match="'conjugate'"):
        orlicz.plot_young("t^2", curves=["conjugat"], ax=ax)
