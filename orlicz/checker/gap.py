"""The theorem's integrals for the plan with the exact marginals: on the kept pairs of cells, and on the rest.

The maps S and T carry the trial plan, times θ, to the first part of that plan. If the trial plan has the
density t at (x, y), it has t̂ = θt/J at (Sx, Ty), where J is the Jacobian against λ. So its gap is
∫ J·B(t̂, ŝ) dλ, with ŝ = s(Sx, Ty) and B(t, s) = Φ(t) + Φ*(s) − st.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from .arithmetic import Array, Range, around, enclose, joined, total
from .conjugates import Phi
from .evaluation import derivative, range_of
from .expressions import ONE
from .poles import power_bound
from .primitives import power
from .rearrangement import Rearrangement, Shift
from .stated_problem import WHOLE, Parts, StatedProblem
from .tiling import parts_of
from .trial_plan import TrialPlan

_BATCH = 16_384  # pairs of cells at a time, so that the arrays fit the processor's cache


def rearranged_gap(problem: StatedProblem, plan: TrialPlan, progress: Callable[[], None]) -> float:
    """Bound the gap from above. It is ∞ if a marginal of the trial plan may vanish on a kept cell."""
    mu, nu = problem.sides
    maps = [Rearrangement(problem, k, plan.masses[k], plan.residuals(k)) for k in (0, 1)]
    if not (maps[0].exists and maps[1].exists):
        return np.inf
    theta = total(mu.masses[mu.kept]) * total(nu.masses[nu.kept]) / problem.mass / total(plan.masses[0])
    references = [side.range_on_cells(side.density if problem.is_product else ONE) for side in (mu, nu)]
    all_s = Range(-np.inf, max(s.hi.max() for _, _, s, _, _ in plan.boxes))
    sums = []
    # Each box counts in full for the points that stay in their cells, and once more for each margin.
    for (*numbers, s, t, smooth), margins in product(plan.boxes, product((False, True), repeat=2)):
        progress()
        lengths = [maps[k].on(parts_of(numbers[k]), margins[k])[0] for k in (0, 1)]
        some = np.flatnonzero((lengths[0] > 0) & (lengths[1] > 0))
        x, y, s, t = parts_of(numbers[0][some]), parts_of(numbers[1][some]), s[some], t[some]
        (width, shift_x), (height, shift_y) = maps[0].on(x, margins[0]), maps[1].on(y, margins[1])
        jacobian = shift_x.jacobian * shift_y.jacobian
        sigma = _change_of_s(problem, (x, y), (shift_x, shift_y))
        s_hat = around(s, sigma).meet(all_s)
        bound = _by_ranges(problem.phi, t * (theta / jacobian), s_hat)
        closer = _by_curvature(problem.phi, t, theta / jacobian, s_hat, sigma)
        bound = np.where(smooth[some], np.minimum(bound, closer), bound)
        volumes = references[0][x.cells] * references[1][y.cells] * width * height
        sums.append(total(jacobian * bound * volumes))
    return total(joined(sums)).hi


def _change_of_s(problem: StatedProblem, parts: tuple[Parts, Parts], shifts: tuple[Shift, Shift]) -> Array:
    """Bound |ŝ − s|. The cost changes by at most its slopes times the shifts, and within its range."""
    box = {}
    for side, own, shift in zip(problem.sides, parts, shifts, strict=True):
        box[side.name] = around(range_of(side.position, **side.on(own)), shift.distance).meet(shift.image)
    by_x, by_y = (abs(range_of(derivative(problem.cost, name), **box)) for name in "xy")
    cost = range_of(problem.cost, **box)
    change = np.minimum((by_x * shifts[0].distance + by_y * shifts[1].distance).hi, 2 * cost.radius)
    return ((enclose(change) + shifts[0].potential + shifts[1].potential) / problem.gamma).hi


def _by_ranges(phi: Phi, t: Range, s: Range) -> Array:
    """Bound B(t, s). It is convex in s, and in t where Φ is known to be, so it is largest at a corner."""
    # Below that, all of t's range stands in for its lower end.
    t_ends = Range(t.lo, np.clip(phi.convex.lo, t.lo, t.hi)), enclose(t.hi)
    at_t = [(end, phi.largest(end)) for end in t_ends]
    at_s = [(end, phi.at(end)[1]) for end in (enclose(s.lo), enclose(s.hi))]
    corners = [(conjugate + value - s_end * t_end).hi for t_end, value in at_t for s_end, conjugate in at_s]
    return np.where(t.hi <= phi.convex.hi, np.max(corners, axis=0), np.inf)


def _by_curvature(phi: Phi, t: Range, factor: Range, s_hat: Range, sigma: Array) -> Array:
    """Bound B(t̂, ŝ) ≤ |t̂ − ψ(ŝ)|·|Φ′(t̂) − ŝ|, for t = ψ(s), t̂ = factor·t and |ŝ − s| ≤ σ."""
    between = t.hull(t * factor).hull(phi.at(s_hat)[0])
    curvature = phi.curvature(between)
    change_of_t = t * abs(factor - 1)
    in_t = change_of_t + enclose(sigma) / curvature  # |t̂ − t| + |ψ(s) − ψ(ŝ)|
    in_s = change_of_t * curvature + sigma  # |Φ′(t̂) − Φ′(t)| + |s − ŝ|
    valid = (phi.convex.lo <= between.lo) & (between.hi <= phi.convex.hi) & (curvature.lo > 0)
    return np.where(valid, (in_t * in_s).hi, np.inf)


def on_product_plan(problem: StatedProblem, pairs: Array, progress: Callable) -> tuple[float, float]:
    """Bound ∫ Φ*(s) dλ and ∫ Φ(t) − st dλ from above, over the marked `pairs`, for the plan tλ = μ⊗ν/m."""
    (mu, nu), phi, mass, cells = problem.sides, problem.phi, problem.mass, np.nonzero(pairs)
    f, g = (side.range_on_cells(ONE if problem.is_product else side.density) for side in (mu, nu))
    # Beside a pole, t = f·g/m is unbounded. There Φ(t) ≤ A + C·tᵏ serves, with A a bound for t ≤ 1.
    c, k, _ = power_bound(phi.formula, "t", t=Range(1.0, np.inf))
    f_k, g_k = c * mu.mean_powers(k) / power(mass, k), nu.mean_powers(k)
    conjugate = penalty = enclose(0)
    for start in range(0, len(cells[0]), _BATCH):
        progress()
        i, j = (own[start : start + _BATCH] for own in cells)
        s = range_of(problem.s, **mu.at(i, WHOLE), **nu.at(j, WHOLE))
        t, volumes = f[i] * g[j] / mass, problem.volumes[0][i] * problem.volumes[1][j]
        a = np.maximum(phi.largest(Range(np.minimum(t.lo, 1), 1.0)), 0) if phi.end == np.inf else np.inf
        mean_of_phi = np.where(problem.is_product | (t.hi < np.inf), phi.largest(t), (f_k[i] * g_k[j] + a).hi)
        conjugate += total(phi.at(s)[1] * volumes)
        penalty += total(volumes * mean_of_phi - s * (mu.masses[i] * nu.masses[j] / mass))
    return conjugate.hi, penalty.hi
