import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import orlicz
from orlicz.report.plots.cells import sides
from orlicz.report.plots.gallery import pictures
from orlicz.report.plots.study_plots import plot_brackets
from tests.examples import TIGHT

LINE, SQUARE = orlicz.Interval(0, 1), orlicz.Box([(0, 1), (0, 1)])
RAMP = orlicz.Problem(orlicz.Density("2*x", LINE), orlicz.Density(1, orlicz.Interval(2, 3)), gamma=1e-4)
TRIANGLE = orlicz.Polygon([(0, 0), (1, 0), (0, 1)])
CUBE = orlicz.Box([(0, 1), (0, 2), (0, 3)])


@pytest.fixture
def ax():
    return Figure().add_subplot()


def solved(first, second, cost="sqeuclidean", n=6, gamma=0.01):
    mu, nu = (orlicz.Density("2 + x", domain, normalize=True) for domain in (first, second))
    return orlicz.solve(orlicz.Problem(mu, nu, cost, gamma=gamma), n)


def test_the_plan_is_drawn_with_x_across_and_y_up(ax):
    solution = orlicz.solve(RAMP, (12, 20))
    image = orlicz.plot_plan(solution, ax).images[0]
    assert image.get_extent() == pytest.approx([0, 1, 2, 3])
    assert image.origin == "lower"
    assert image.get_array().filled(0) == pytest.approx(solution.plan().toarray().T * 12 * 20)


@pytest.mark.parametrize("cost", ["sqeuclidean", "(x - y)^2 if x < y + 0.9 else oo"])
def test_an_entropic_plan_is_white_only_where_it_cannot_have_mass(ax, cost):
    mu, nu = orlicz.Density("2*(x > 1/2)", LINE), orlicz.Density(1, LINE)
    solution = orlicz.solve(orlicz.Problem(mu, nu, cost, phi="t*log(t)", gamma=1e-4), 40)
    assert solution.support_size < 20 * 40
    blank = orlicz.plot_plan(solution, ax).images[0].get_array().mask
    assert blank[:, :20].all()
    assert blank[0, -1] == blank[:, 20:].any() == (cost != "sqeuclidean")


@pytest.mark.parametrize(
    ("domain", "n"), [(LINE, 1500), (orlicz.Disc((0, 0), 1), 6), (TRIANGLE, 6), (CUBE, 3)]
)
def test_binning_keeps_the_mass_and_its_mean(domain, n):
    side = sides(solved(domain, domain, n=n, gamma=1e-6).discrete)[0]
    edges, shares = side.bins(domain.dim - 1)
    assert shares.sum(axis=0) == pytest.approx(1)
    mean = (edges[1:] + edges[:-1]) / 2 @ (shares @ side.masses)
    assert mean == pytest.approx(side.masses @ side.points[:, -1], abs=0.1 * np.diff(edges).max())


def test_the_displacement_on_a_line_is_the_monotone_map(ax):
    x, mean = orlicz.plot_displacement(orlicz.solve(RAMP.replace(gamma=1e-7), 200), ax).lines[0].get_data()
    assert mean == pytest.approx(2 + x**2, abs=0.01)


def test_the_arrows_of_a_translation(ax):
    mu, nu = (orlicz.Density(1, orlicz.Box(box)) for box in ([(0, 1), (0, 1)], [(2, 3), (-1, 0)]))
    arrows = orlicz.plot_displacement(orlicz.solve(orlicz.Problem(mu, nu, gamma=1e-7), 20), ax).collections[
        -1
    ]
    assert np.column_stack([arrows.U, arrows.V]) == pytest.approx(np.tile([2, -1], (arrows.N, 1)), abs=1e-3)
    assert 10 < arrows.N < 400
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 3), (-1, 1))


def test_a_picture_is_drawn_upright(ax, tmp_path):
    Image.fromarray(np.array([[0, 255], [255, 255]], np.uint8)).save(tmp_path / "corner.png")
    orlicz.plot_density(orlicz.load_density(tmp_path / "corner.png"), ax).figure.savefig(png := io.BytesIO())
    drawn = Image.open(png).convert("L")
    places = ax.transData.transform([(0.25, 0.75), (0.75, 0.75), (0.25, 0.25), (0.75, 0.25)])
    assert [drawn.getpixel((int(x), drawn.height - int(y))) < 128 for x, y in places] == [
        True,
        False,
        False,
        False,
    ]


def test_a_density_in_space_is_integrated_over_its_third_coordinate(ax):
    shown = orlicz.plot_density(orlicz.Density("z", CUBE), ax).images[0].get_array()
    assert np.asarray(shown) == pytest.approx(4.5)


def test_potentials_are_left_out_where_there_is_no_mass(ax):
    problem = RAMP.replace(mu=orlicz.Density.from_array([2, 0], LINE), phi=orlicz.entropy(), gamma=0.1)
    solution = orlicz.solve(problem, 4)
    alpha = orlicz.plot_potentials(solution, ax, which="alpha").lines[0].get_ydata()
    assert np.array_equal(alpha, [*solution.alpha[:2], np.nan, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: solved(orlicz.Disc((0, 0), 1), TRIANGLE),
        lambda: solved(
            orlicz.Interval(0, 1, grading=2), orlicz.Box([(0, 1), (0, 1)], grading=2), "(x - y1)^2"
        ),
        lambda: solved(CUBE, LINE, "(x3 - y)^2", n=3),
        lambda: orlicz.solve(orlicz.DiscreteProblem([1], [1], [[0]], 1)),
        lambda: orlicz.solve(
            orlicz.DiscreteProblem([1, 1, 0], [2], gamma=1, points=(np.eye(3), [[1, 1, 1]]))
        ),
    ],
    ids=["disc to polygon", "line to plane", "space to line", "one cell", "points"],
)
def test_every_kind_of_solution_can_be_drawn(solve):
    solution = solve()
    flat = solution.discrete.points is None
    for plot in (orlicz.plot_plan, orlicz.plot_potentials, *[orlicz.plot_displacement] * (not flat)):
        ax = Figure(dpi=30).add_subplot()
        assert plot(solution, ax) is ax
        ax.figure.savefig(io.BytesIO())
        assert all(
            panel.get_xlabel() and panel.get_ylabel() for panel in ([ax] if ax.axison else ax.child_axes)
        )


def test_convergence_shows_the_gaps_with_a_reference_slope(ax):
    study = orlicz.refine(orlicz.exact_problem("E1"), [8, 16, 32])
    orlicz.plot_convergence(study, ax)
    assert ax.lines[0].get_xydata().tolist() == [[level.h, level.bounds.gap] for level in study.levels]
    references = [
        np.diff(np.log(line.get_xydata()), axis=0)[0] for line in ax.lines if len(line.get_xdata()) == 2
    ]
    assert pytest.approx(2) in [rise / run for run, rise in references]
    assert "slope 2" in [text.get_text() for text in ax.texts]


def test_failures_are_marked(ax):
    with pytest.warns(orlicz.ConvergenceWarning):
        study = orlicz.refine(RAMP.replace(title=r"$\oops$"), [4, 8], method="gradient", max_iter=1)
    assert "not converged" in orlicz.plot_convergence(study, ax).get_legend_handles_labels()[1]
    assert ax.get_title() == r"\$\oops\$ (not consistent)"
    ax.figure.savefig(io.BytesIO(), dpi=30)


def test_unresolved_levels_of_a_gamma_study_are_marked(ax):
    with pytest.warns(orlicz.AccuracyWarning):
        study = orlicz.gamma_study(RAMP, [1e-1, 1e-2, 1e-3, 1e-9], 64)
    marks = {line.get_label(): line for line in orlicz.plot_gamma_study(study, ax).lines}
    assert marks["not resolved by the mesh"].get_xdata().tolist() == [1e-9]


def test_a_comparison_has_the_plan_beside_the_violations_and_changes_no_settings():
    comparison = orlicz.compare_methods(RAMP.replace(gamma=1), 6, ["gradient", "nesterov"])
    pyplot.close(pyplot.figure())  # the first figure settles the backend
    before = dict(matplotlib.rcParams)
    ax = orlicz.plot_comparison(comparison)
    pyplot.close(ax.figure)
    assert ax.figure.axes[0].images
    assert np.array_equal(ax.lines[0].get_ydata(), comparison.solutions["gradient"].history.max_violation)
    assert dict(matplotlib.rcParams) == before


def test_plans_that_are_compared_share_one_scale(ax):
    sweep = orlicz.sweep(RAMP, n=[4, 16], phi=["t^2/2", TIGHT, "t log t"], gamma=[1, 1e-3], bounds=False)
    panels = orlicz.plot_plan(sweep, ax).child_axes[:-1]
    images = [image for panel in panels for image in panel.images]
    assert [panel.texts[0].get_text() for panel in panels[2:4]] == ["no plan"] * 2
    assert [image.get_array().shape for image in images] == [(16, 16)] * 4
    assert {image.get_clim() for image in images} == {(0, max(image.get_array().max() for image in images))}
    assert panels[1].get_title() == r"$\Phi(t) = t^{2} / 2$, γ = 0.001"


def test_every_bracket_takes_a_tenth_of_the_height(ax):
    study = orlicz.refine(orlicz.exact_problem("E1"), [2, 8, 32, 128])
    plot_brackets(study, ax).autoscale_view()
    heights = [np.ptp(ax.transData.transform(ends)[:, 1]) for ends in ax.collections[0].get_segments()]
    assert study.levels[0].bounds.gap > 1000 * study.levels[-1].bounds.gap
    assert min(heights) > 0.1 * ax.bbox.height


def test_arrows_over_overlapping_domains_are_shortened_by_a_stated_factor(ax):
    mu, nu = (orlicz.Density(1, orlicz.Box([(a, a + 1), (0, 1)])) for a in (0, 0.5))
    arrows = orlicz.plot_displacement(orlicz.solve(orlicz.Problem(mu, nu, gamma=1e-7), 20), ax).collections[
        -1
    ]
    assert np.asarray(arrows.U) == pytest.approx(0.5, abs=1e-3)
    assert 0.5 / arrows.scale < 0.15
    assert ax.get_legend().get_texts()[-1].get_text() == f"1/{arrows.scale} of the way"


@pytest.mark.parametrize("title", ["Moving $5 of sand_{a} from \\alpha to the sea, " * 4, "x" * 150])
def test_a_long_title_stays_whole_and_inside_the_figure(title):
    figure = Figure(layout="constrained")
    ax = orlicz.plot_convergence(
        orlicz.refine(RAMP.replace(gamma=1, title=title), [4, 8]), figure.add_subplot()
    )
    assert "".join(ax.get_title().replace("\\$", "$").split()) == "".join(title.split())
    figure.draw_without_rendering()
    assert all(figure.bbox.contains(*corner) for corner in ax.title.get_window_extent().corners())


def test_the_gallery_opens_no_windows():
    before = pyplot.get_fignums()
    assert [picture.name for picture in pictures(orlicz.sweep(RAMP, n=4, phi=[TIGHT]))] == ["sweep"]
    assert pyplot.get_fignums() == before


def test_bad_arguments(ax):
    solution = orlicz.solve(orlicz.DiscreteProblem([1], [1], [[0]], 1))
    for call, message in [
        (lambda: orlicz.plot_plan(RAMP), "must be a Solution"),
        (lambda: orlicz.plot_plan(solution, ax.figure), "one Matplotlib Axes"),
        (lambda: orlicz.plot_plan(solution, ax, coordinates=(1, 0)), "coordinates"),
        (lambda: orlicz.plot_potentials(solution, ax, which="alfa"), "Did you mean 'alpha'"),
        (lambda: orlicz.plot_displacement(solution, ax), "points="),
    ]:
        with pytest.raises(orlicz.InputError, match=message):
            call()
