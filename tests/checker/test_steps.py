"""Steps 5 to 7 of the theorem on rough certificates, against the quantities that they bound.

These are computed in plain floats from their definitions. The certificates are so coarse that each error
term is far larger than the error of that.
"""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from numpy.polynomial import legendre

from orlicz.checker import conjugates, gap
from orlicz.checker.arithmetic import Range, around, enclose
from orlicz.checker.rearrangement import Rearrangement, Shift
from orlicz.checker.stated_problem import Parts
from orlicz.checker.tiling import parts_of, tiling
from orlicz.checker.trial_plan import TrialPlan
from tests.checker.samples import ENTROPY, QUADRATIC, certificate, density, potential, stated, values_of

NAMES = {"exp": np.exp, "sin": np.sin, "abs": np.abs, "xlogx": lambda t: t * np.log(t + 1e-300)}
CUBIC = QUADRATIC | {"p": "3", "a": "1/3"}
TABLE = {"kind": "formula", "formula": "t^2/2", "end": "inf", "convex_from": 0.01, "convex_to": 3.0}
# Φ, ψ and Φ*
PHIS = {
    "2": (lambda t: t * t / 2, lambda s: np.maximum(s, 0), lambda s: np.maximum(s, 0) ** 2 / 2),
    "3": (lambda t: t**3 / 3, lambda s: np.maximum(s, 0) ** 0.5, lambda s: np.maximum(s, 0) ** 1.5 / 1.5),
    None: (NAMES["xlogx"], lambda s: np.exp(s - 1), lambda s: np.exp(s - 1)),
}


class Plain:
    """The problem of a certificate on the unit square, in floats."""

    def __init__(self, content):
        self.content, self.problem = content, content["problem"]
        self.phi, self.psi, self.star = PHIS[self.problem["phi"].get("p")]
        self.gamma, self.is_product = float(self.problem["gamma"]), self.problem["reference"] == "product"

    def density(self, k, x):
        side = self.problem[("mu", "nu")[k]]
        heights = np.array(side["heights"], float)[np.searchsorted(np.array(side["edges"][1:-1], float), x)]
        return heights * eval(side["formula"].replace("^", "**"), NAMES | {"xy"[k]: x})

    def reference(self, x, y):
        return self.density(0, x) * self.density(1, y) if self.is_product else 1 + 0 * x * y

    def cost(self, x, y):
        return eval(self.problem["cost"].replace("^", "**"), NAMES | {"x": x, "y": y}) + 0 * x * y

    def s(self, x, y):
        both = values_of(self.content["alpha"], x) + values_of(self.content["beta"], y)
        return (both - self.cost(x, y)) / self.gamma

    def ends(self, k, numbers):
        edges = np.array([float(Fraction(e)) for e in self.content[("alpha", "beta")[k]]["edges"]])
        cells, middle, half = parts_of(numbers)
        return [edges[cells] + np.diff(edges)[cells] * (1 + middle + sign * half) / 2 for sign in (-1, 1)]


def rule(a, b, pieces=6):
    """Return nodes and weights of a composite rule, a row for each interval."""
    u, w = legendre.leggauss(12)
    u, w = ((np.arange(pieces)[:, None] + (u + 1) / 2) / pieces).ravel(), np.tile(w / 2 / pieces, pieces)
    return np.multiply.outer(a, 1 - u) + np.multiply.outer(b, u), np.multiply.outer(b - a, w)


def rough(cells=2, tolerance=1e3, alpha=lambda x: 0.1 + x * x / 5, **changes):
    entries = (potential(f, cells, tolerance=tolerance / 1e3) for f in (alpha, lambda y: 0.05 - y / 7))
    return certificate(*entries, tolerance=tolerance, most_boxes=13_000, **{"normalize": False} | changes)


SLOPED = {"mu": density("0.5 + x"), "nu": density("1.5 - y"), "reference": "product"}
ROUGH = {
    "an edge": rough(gamma="0.1", tolerance=1e-1, cells=3) | {"tolerance": 1e-3},
    "a root at the edge": rough(gamma="0.1", phi=CUBIC, **SLOPED) | {"tolerance": 3e-3},
    "a kink": rough(cost="abs(x - y)/20", cells=3),
    "a wave": rough(cost="sin(4*x - 3*y)/100", gamma="0.1", cells=1, alpha=lambda x: 1),
    "a steep exponential": rough(cost="5*x*y", phi=ENTROPY, cells=3, **SLOPED),
    "degree 31 in y": rough(cost="y^31/100", cells=1, alpha=lambda x: 1),
    "an exponential in y": rough(cost="12*y", phi=ENTROPY, cells=1, alpha=lambda x: 0),
    "a jump": rough(cost="(y > x + 0.1)/20", cells=2) | {"tolerance": 1e-4},
}
# Here the masses are known only roughly, and so are the constants of the trial plan.
STEEP = {
    "a kink with a reference": rough(
        cost="abs(x - y)/1e9",
        alpha=lambda x: 1e6,
        mu=density("1 + x^31"),
        nu=density("1.03125"),
        reference="product",
        phi=QUADRATIC,
        gamma="1e6",
    ),
}


@pytest.mark.parametrize("content", (ROUGH | STEEP).values(), ids=ROUGH | STEEP)
def test_the_boxes_tile_the_square_and_bound_the_errors_of_the_rule(content):
    plain, area, (u, w) = Plain(content), 0.0, legendre.leggauss(8)
    for boxes in tiling(stated(content), lambda _: None):
        (a, b), (c, d) = plain.ends(0, boxes.x), plain.ends(1, boxes.y)
        area += ((b - a) * (d - c)).sum()
        (x, v), (y, vv) = rule(a, b), rule(c, d)
        x, y, weights = (
            x[:, :, None],
            y[:, None],
            v[:, :, None] * vv[:, None] / ((b - a) * (d - c))[:, None, None],
        )
        s = plain.s(x, y)
        assert (boxes.s.lo <= s.min(axis=(1, 2))).all()
        assert (boxes.s.hi >= s.max(axis=(1, 2))).all()
        nodes = [
            np.multiply.outer(lo, (1 - u) / 2) + np.multiply.outer(hi, (1 + u) / 2)
            for lo, hi in ((a, b), (c, d))
        ]
        nodes = nodes[0][:, :, None], nodes[1][:, None]
        for f, error in ((plain.star, boxes.conjugate_error), (plain.psi, boxes.mass_error)):
            truth = (f(s) * plain.reference(x, y) * weights).sum(axis=(1, 2))
            by_rule = (f(plain.s(*nodes)) * plain.reference(*nodes)) @ w @ w / 4
            assert (np.abs(truth - by_rule) <= error + 1e-14 * (1 + truth)).all()
    assert area == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("content", ROUGH.values(), ids=ROUGH)
def test_the_trial_plan_has_the_integral_the_masses_and_the_marginals_that_are_claimed(content):
    plain, plan = Plain(content), TrialPlan(stated(content), lambda _: None)
    numbers = [np.hstack([entry[k] for entry in plan.boxes]) for k in (0, 1)]
    smooth, ends = np.hstack([entry[4] for entry in plan.boxes]), [plain.ends(k, numbers[k]) for k in (0, 1)]
    (x, v), (y, w) = rule(*ends[0]), rule(*ends[1])
    u, gauss = legendre.leggauss(8)
    at = [np.multiply.outer(a, (1 - u) / 2) + np.multiply.outer(b, (1 + u) / 2) for a, b in ends]

    def of_s(x, y):
        return plain.psi(plain.s(x, y)) * plain.reference(x, y)

    constants = of_s(at[0][:, :, None], at[1][:, None]) @ gauss @ gauss / 4

    def trial(x, y, boxes=slice(None)):
        return np.where(smooth[boxes, None, None], of_s(x, y), constants[boxes, None, None])

    x, y, weights = x[:, :, None], y[:, None], v[:, :, None] * w[:, None]
    assert (
        plan.conjugate.lo
        <= (plain.star(plain.s(x, y)) * plain.reference(x, y) * weights).sum()
        <= plan.conjugate.hi
    )
    lo, hi = (
        np.hstack([getattr(entry[3], end) for entry in plan.boxes])[:, None, None] for end in ("lo", "hi")
    )
    against_reference = trial(x, y) / plain.reference(x, y)
    assert ((lo - 1e-9 <= against_reference) & (against_reference <= hi + 1e-9)).all()
    for k in (0, 1):
        masses, cells = (
            np.bincount(parts_of(numbers[k]).cells, (trial(x, y) * weights).sum(axis=(1, 2))),
            len(plan.masses[k].lo),
        )
        assert (np.abs(masses - plan.masses[k].middle) <= plan.masses[k].radius + 1e-14 * masses).all()
        residuals = plan.residuals(k)
        for point in (np.arange(cells)[:, None] + np.linspace(1e-9, 1 - 1e-9, 24)).ravel() / cells:
            met = np.flatnonzero((ends[k][0] < point) & (point < ends[k][1]))
            across = (
                trial(point, y[met], met)[:, 0] * w[met]
                if k == 0
                else trial(x[met], point, met)[:, :, 0] * v[met]
            )
            assert abs(across.sum() - plain.density(k, point)) <= residuals[int(point * cells)]


def test_the_residual_counts_what_the_nodes_do_not_see():
    # The plan's marginal is μ + P₈/10⁶ on one cell, and so exactly μ at the nodes.
    def alpha(x):
        return 10 + x + legendre.legval(2 * x - 1, [0] * 8 + [1e-6])

    entries = potential(alpha, 1, tolerance=1e3, degree=8), potential(lambda y: 0, 1, tolerance=1e3)
    content = certificate(*entries, 1e9, mu=density("10 + x"), normalize=False, cost="0")
    assert 0.99e-6 <= TrialPlan(stated(content), lambda _: None).residuals(0)[0] < 0.4


def monotone_map(x, kept, source, target):
    """Return the map between two densities on the `kept` points of a fine grid, scaled to equal masses."""
    step, order = x[1] - x[0], np.flatnonzero(kept)
    wanted = (np.cumsum(source[order]) - source[order] / 2) * target[order].sum() / source[order].sum()
    running = np.cumsum(target[order])
    cell = np.searchsorted(running, wanted)
    return x[order][cell] + step * (0.5 - (running[cell] - wanted) / target[order][cell])


GRID = (np.arange(40_000) + 0.5) / 40_000
PIXELS = density("1", ["0", "0.25", "0.5", "0.75", "1"], ["1", "0.25", "2", "0.75"])


@pytest.mark.parametrize("reference", ["lebesgue", "product"])
@pytest.mark.parametrize("aside", [[], [0, 3, 4]])
@pytest.mark.parametrize("mu", [density("0.5 + x"), density("1"), PIXELS], ids=["slope", "flat", "pixels"])
@pytest.mark.parametrize(
    "ratio",
    [
        lambda x: 1 + (x < 0.5) / 50,
        lambda x: 1.3 - x / 100,
        lambda x: 1 + np.sin(16 * np.pi * x) / 20,
        lambda x: 0.2 + 1.6 * x,
    ],
    ids=["step", "scale", "inside", "far"],
)
@pytest.mark.parametrize(
    "f", [lambda x: 3 * x * x + np.floor(4 * x) / 5, lambda x: np.floor(8 * x)], ids=["sloped", "stairs"]
)
def test_the_rearrangement_moves_no_point_more_than_is_claimed(f, ratio, mu, aside, reference):
    alpha = potential(f, 8, aside)
    plain = Plain(content := certificate(alpha, alpha, mu=mu, reference=reference))
    cell, f = (8 * GRID).astype(int), plain.density(0, GRID)
    kept, marginal = ~np.isin(cell, aside), ratio(GRID) * f
    residuals = np.abs(marginal - f).reshape(8, -1).max(axis=1) * 1.001
    masses = np.bincount(cell, marginal * kept) / len(GRID)
    found = Rearrangement(stated(content), 0, around(masses, 1e-12), residuals)
    x, image, cell = GRID[kept], monotone_map(GRID, kept, marginal, f), cell[kept]
    jacobian = ratio(x) * f[kept].sum() / marginal[kept].sum()
    if reference == "lebesgue":
        jacobian *= f[kept] / plain.density(0, image)
    if not found.exists:
        assert (residuals >= f.reshape(8, -1).min(axis=1)).any()
        return
    leaves, whole = (8 * image).astype(int) != cell, Parts(cell, 0 * x, 1 + 0 * x)
    for in_margins, points in ((False, ~leaves), (True, leaves | True)):
        shift = Shift(*(field[points] for field in found.on(whole, in_margins)[1]))
        assert ((shift.image.lo <= image[points]) & (image[points] <= shift.image.hi)).all()
        assert (np.abs(image - x)[points] <= shift.distance + 1e-8).all()
        assert (np.abs(values_of(alpha, image) - values_of(alpha, x))[points] <= shift.potential + 1e-7).all()
        assert (np.abs(jacobian[points] - shift.jacobian.middle) <= shift.jacobian.radius + 1e-7).all()
    for middle in (-0.5, 0.5):
        halves = Parts(np.unique(cell), middle + 0.0 * np.unique(cell), 0.5 + 0.0 * np.unique(cell))
        inside = (16 * x).astype(int) % 2 == (middle > 0)
        leaving = np.bincount(cell, leaves & inside, 8)[halves.cells] / len(GRID)
        assert (leaving <= found.on(halves, True)[0] + 1 / len(GRID)).all()


def test_no_map_is_claimed_if_the_marginal_may_vanish():
    assert not Rearrangement(stated(rough()), 0, enclose(np.array([0.5, 0.5])), np.array([0, 1.0])).exists


@pytest.mark.parametrize(("jacobian", "jump"), [(1, 0), (3, 0), (1, 0.3)])
def test_the_gap_for_given_shifts(jacobian, jump, monkeypatch):
    """All points lie in the margins, where both potentials rise by `jump`."""

    class Given:
        exists = True

        def __init__(self, problem, k, *_):
            self.side = problem.sides[k]

        def on(self, parts, in_margins):
            zero = 0 * parts.half
            return self.side.lengths(parts).hi * (bool(jump) or not in_margins), Shift(
                around(zero, 9), zero, zero + jump * in_margins, enclose(zero + jacobian)
            )

    monkeypatch.setattr(gap, "Rearrangement", Given)
    # With a jump in the cost, the one box has a constant plan. The range of s then decides its gap.
    cost = "(y > x)/100" if (jacobian, jump) == (1, 0) else "0"
    entries = potential(lambda x: 0.105, 1, tolerance=1), potential(lambda y: 0, 1, tolerance=1)
    content = certificate(*entries, 1e3, cost=cost, phi=ENTROPY, gamma="0.1")
    if jump:  # so that some s on the kept cells is as large as the shifted one
        content["alpha"] = potential(lambda x: 0.105 + 0.6 * (x > 1 - 1e-6), [0, "0.999999", 1], tolerance=1)
    plain, problem = Plain(content), stated(content)
    s = plain.s(GRID[::40, None], GRID[20::40]) + 2 * jump / 0.1
    truth = jacobian**2 * (plain.phi(1 / jacobian**2) + plain.star(s) - s / jacobian**2).mean()
    assert (
        1e-3 < truth <= gap.rearranged_gap(problem, TrialPlan(problem, lambda _: None), lambda: None) * 1.001
    )


@pytest.mark.parametrize("cost", ["3*x", "-2*y", "(x - y)^2", "x > 0.505", "0"])
@pytest.mark.parametrize("changes", [(0, 0), (0.1, 0), (0, 0.2)])
def test_the_change_of_s(cost, changes):
    plain = Plain(content := rough(cost=cost, gamma="0.1"))
    parts = (
        Parts(np.array([0]), np.array([0.5]), np.array([0.5])),
        Parts(np.array([1]), np.array([0.5]), np.array([0.5])),
    )
    shifts = [Shift(Range(0.0, 1.0), np.array([0.01]), np.array([change]), enclose(1)) for change in changes]
    (sigma,) = gap._change_of_s(stated(content), parts, shifts)
    for x, y, dx, dy in product([0.26, 0.499], [0.76, 0.989], [-0.01, 0.01], [-0.01, 0.01]):
        assert (abs(plain.cost(x + dx, y + dy) - plain.cost(x, y)) + sum(changes)) / 0.1 <= sigma * (
            1 + 1e-12
        )


@pytest.mark.parametrize("phi", [QUADRATIC, CUBIC, ENTROPY, TABLE])
def test_both_bounds_on_the_fenchel_young_gap(phi, monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**12)
    value, psi, star = PHIS["2" if phi["kind"] == "formula" else phi.get("p")]
    found, rng = stated(rough(phi=phi)).phi, np.random.default_rng(3)
    s = rng.uniform(-1, 4, 3000)
    sigma, eta = (10 ** rng.uniform(-3, most, 3000) * rng.integers(2, size=3000) for most in (0.7, -0.1))
    t, factor, s_hat = around(psi(s), 1e-15 * psi(s)), around(1, eta), around(s, sigma)
    by_ranges, by_curvature = (
        gap._by_ranges(found, t * factor, s_hat),
        gap._by_curvature(found, t, factor, s_hat, sigma),
    )
    for i, j in product((-1, 0, 1), repeat=2):
        t_hat, moved = psi(s) * (1 + i * eta), s + j * sigma
        assert (
            value(t_hat) + star(moved) - moved * t_hat <= np.minimum(by_ranges, by_curvature) + 1e-13
        ).all()
    assert min(np.isfinite(by_ranges).mean(), np.isfinite(by_curvature).mean()) > 0.3


@pytest.mark.parametrize(
    ("bump", "t", "factor"),
    [("(t > 1e-4)*(t < 2e-4)", Range(0.0, 1.0), 0.01), ("max(0, min(t - 100, 1))", Range(1.0, 200.0), 40.0)],
)
def test_no_convexity_is_used_outside_the_table(bump, t, factor, monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**10)
    phi = stated(rough(phi=TABLE | {"formula": f"t^2 + 1e5*{bump}"})).phi
    one = enclose(np.ones(1))
    assert (
        gap._by_ranges(phi, one * t, one)[0] == np.inf
        if factor > 1
        else gap._by_ranges(phi, one * t, one)[0] > 1e5
    )
    assert gap._by_curvature(phi, one / 2, one * factor, one, np.zeros(1))[0] == np.inf


TWO_PARTS = density("1", ["0", "0.25", "0.75", "1"], ["2", "0", "2"])


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("alpha", "beta", "aside", "changes"),
    [
        (lambda x: 1 + (x - 0.5) ** 2 + x / 30, lambda y: (y - 0.5) ** 2, [], {}),
        (lambda x: 1.2 + (x - 0.5) ** 2, lambda y: (y - 0.5) ** 2, [], {}),
        (lambda x: 1.0, lambda y: 0, [], {"cost": "0", "mu": density("0.7 + 0.6*x")}),
        (
            lambda x: 2 + (x > 0.5) / 200,
            lambda y: 0,
            [2, 3, 4, 5],
            {"mu": TWO_PARTS, "cost": "(3 - 6*(x > 0.5))*(y - 0.5)"},
        ),
        (
            lambda x: 0.5 + x / 20,
            lambda y: 0,
            [],
            {"cost": "0", "mu": density("4"), "nu": density("4"), "reference": "product", "gamma": "2"},
        ),
        (lambda x: 1.01 + x / 10, lambda y: y / 20, [0], {"cost": "x*y/5", "phi": ENTROPY}),
    ],
    ids=["tilted", "too heavy", "far off", "across a gap", "mass 4", "entropy"],
)
def test_the_gap_is_above_that_of_the_rearranged_plan(alpha, beta, aside, changes, transposed):
    entries = [potential(alpha, 8, aside, 1e-6), potential(beta, 8, [], 1e-6)]
    content = certificate(*entries, 1e-9, normalize=False, **changes)
    plain, points = Plain(content), (np.arange(2000) + 0.5) / 2000
    kept = [~np.isin((8 * points).astype(int), aside), points > 0]
    f, g = (plain.density(k, points) for k in (0, 1))
    x, y = points[kept[0], None], points[None]
    masses = plain.psi(plain.s(x, y)) * plain.reference(x, y)
    masses *= f[kept[0]].sum() * 2000 / masses.sum()  # the trial plan times θ, as a density against dx dy
    rows, columns = np.zeros(2000), masses.mean(axis=0) * len(x) / 2000
    rows[kept[0]] = masses.mean(axis=1)
    sx, ty = monotone_map(points, kept[0], rows, f)[:, None], monotone_map(points, kept[1], columns, g)[None]
    stretch = (
        rows[kept[0], None]
        / plain.density(0, sx)
        * columns
        / plain.density(1, ty)
        * f.sum()
        / f[kept[0]].sum()
    )
    t_hat, s_hat = masses / stretch / plain.reference(sx, ty), plain.s(sx, ty)
    truth = (
        (plain.phi(t_hat) + plain.star(s_hat) - s_hat * t_hat) * stretch * plain.reference(sx, ty)
    ).sum() / 2000**2
    if transposed:
        problem, swap = content["problem"], str.maketrans("xy", "yx")
        problem["mu"], problem["nu"] = (
            problem[key] | {"formula": problem[key]["formula"].translate(swap)} for key in ("nu", "mu")
        )
        problem["cost"], content["alpha"], content["beta"] = (
            problem["cost"].translate(swap),
            entries[1],
            entries[0],
        )
    problem = stated(content)
    found = gap.rearranged_gap(problem, TrialPlan(problem, lambda _: None), lambda: None)
    assert 1e-7 < truth <= found < np.inf
