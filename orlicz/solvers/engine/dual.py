"""The discrete dual objective, and the state of a method at one pair of potentials."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlicz.numerics.arrays import Array, Indices, dot, group_sums
from orlicz.numerics.floats import FEW_EPS, TINY_FACTOR
from orlicz.solvers.engine.conjugate_kernel import ConjugateKernel
from orlicz.solvers.engine.pairs import GROUP, Pairs, sided
from orlicz.solvers.engine.passes import Totals, hessian_storage, run_pass
from orlicz.solvers.kernels.panel_types import Arguments, Centre, Panels, is_forbidden
from orlicz.solvers.kernels.panels import add_centre
from orlicz.solvers.kernels.plans import united

_NONE = np.zeros(1, np.int64)
NO_CENTRE = Centre(Panels(0, 1, _NONE, _NONE, _NONE, np.empty(0, np.int32)), np.empty(0), 0.0)


@dataclass(frozen=True)
class Dual:
    """⟨α, μ⟩ + ⟨β, ν⟩ − γ Σ vᵢwⱼ Φ̃*((αᵢ + βⱼ − cᵢⱼ)/γ), as a function of offsets from `anchors`.

    For small γ the plan depends on digits of α⊕β − c that a float as large as the cost does not have. Holding
    each potential as a fixed anchor plus a small offset keeps those digits.

    With a `centre` πₖ this is the dual of a proximal step, in which the stiffening is measured from πₖ.
    """

    pairs: Pairs
    masses: tuple[Array, Array]
    volumes: tuple[Array, Array]
    kernel: ConjugateKernel
    gamma: float
    anchors: tuple[Array, Array]
    centre: Centre = NO_CENTRE
    mergeable: bool = True  # with forbidden pairs, merged cells may have no plan

    @cached_property
    def mass(self) -> float:
        """The total mass."""
        return float(self.masses[0].sum())

    @cached_property
    def depth(self) -> float:
        """The change of excess that takes the mean density to half of it: the natural size of a step."""
        mean = min(self.mass / self.volumes[0].sum() / self.volumes[1].sum(), self.kernel.phi.domain_end)
        return self.gamma * max(self.kernel.stiffness(mean) * mean / 2, TINY_FACTOR)

    def at(self, alpha: Array, beta: Array, hessian: bool = False, recycle: "State | None" = None) -> "State":
        """Evaluate at the offsets (α, β), keeping the Hessian's entries if asked.

        They take over the memory of the state `recycle`, since fresh memory costs more than a pass.
        """
        panels, storage = self.support(alpha, beta), None
        if hessian:
            storage = hessian_storage(panels, recycle.release_hessian() if recycle else None)
        at = self.arguments(alpha, beta)
        totals = run_pass(self.pairs, panels, self.kernel, at, self.centre, self.volumes, storage)
        return State(self, (alpha, beta), totals)

    def start(self, alpha: Array, beta: Array, hessian: bool = False) -> "State":
        """Make (α, β) the anchors and evaluate there.

        A constant that they pass back and forth is removed if it is so large that it would round the cost.
        """
        even = self.normalized(alpha, beta)
        if abs(even[0][0] - alpha[0]) * self.mass > 10 * magnitude(even, self.masses):
            alpha, beta = even
        return self.anchored(alpha, beta).at(np.zeros(len(alpha)), np.zeros(len(beta)), hessian)

    def normalized(self, alpha: Array, beta: Array) -> tuple[Array, Array]:
        """Move a constant from one potential to the other, so that ⟨α, μ⟩ = ⟨β, ν⟩."""
        shift = (dot(beta, self.masses[1]) - dot(alpha, self.masses[0])) / (2 * self.mass)
        return alpha + shift, beta - shift

    def anchored(self, alpha: Array, beta: Array) -> "Dual":
        """Return the same problem with other anchors."""
        return dataclasses.replace(self, anchors=(alpha, beta))

    def support(self, alpha: Array, beta: Array) -> Panels:
        """Return panels that hold every pair with mass at the offsets (α, β)."""
        level = self.gamma * self.kernel.threshold
        panels = self.pairs.above(self.anchors[0] + alpha, self.anchors[1] + beta, level)
        return united(panels, self.centre.panels) if self.centre.weight else panels

    def densities(self, panels: Panels, first: int, last: int, alpha: Array, beta: Array) -> Array:
        """Return the plan's densities on some of the `support` at the offsets (α, β)."""
        z = self.pairs.excesses(panels, first, last, self.arguments(alpha, beta))
        if self.centre.weight:
            add_centre(panels, first, last, self.centre, z)
        return self.kernel.densities(z)

    def arguments(self, alpha: Array, beta: Array) -> Arguments:
        """Describe the offsets (α, β) to the kernels."""
        return Arguments(*self.anchors, alpha, beta, 1 / (self.gamma * self.kernel.factor), self.kernel.shift)

    def even_argument(self, side: int) -> Array:
        """Return for each cell of `side` the s at which all its pairs together would hold its mass."""
        return self.kernel.argument_for(self.masses[side] / self.volumes[side] / self.volumes[1 - side].sum())

    def touching(self, side: int, other: Array) -> Array:
        """Return the potentials of `side` at which each cell's largest excess is 0, up to rounding."""
        touching = self.pairs.transform(side, other)
        touching[is_forbidden(touching)] = -other.max()  # all its costs are +∞, so any potential does
        return touching

    def highest_empty(self, side: int, other: Array) -> Array:
        """Return the largest potentials at which the cells of `side` have no mass, given the other side's."""
        touching, level = self.touching(side, other), self.gamma * self.kernel.faint
        rounding = np.abs(touching) + abs(level) + max(other.max(), -np.median(other))
        return touching + level - FEW_EPS * rounding

    def with_gamma(self, gamma: float) -> "Dual":
        """Return the same problem with another γ."""
        return dataclasses.replace(self, gamma=gamma)

    @property
    def smoothing(self) -> float:
        """What continuation lowers: γ, or if Φ is stiffened, the weight γσ of the stiffening."""
        return self.gamma * (self.kernel.sigma or 1.0)

    def plain(self) -> "Dual":
        """Return the problem itself, of which this may be a proximal step."""
        return dataclasses.replace(self, kernel=self.kernel.stiffened(0.0), centre=NO_CENTRE)

    def with_smoothing(self, weight: float) -> "Dual":
        """Return the same problem with another `smoothing`."""
        if not self.kernel.sigma:
            return self.with_gamma(weight)
        return dataclasses.replace(self, kernel=self.kernel.stiffened(weight / self.gamma))

    def merged(self, side: int) -> "Dual":
        """Return the problem with groups of cells merged on one side."""
        masses, volumes = group_sums(self.masses[side], GROUP), group_sums(self.volumes[side], GROUP)
        return self.with_side(side, self.pairs.merged(side, self.volumes[side]), masses, volumes)

    def taken(self, side: int, cells: Indices) -> "Dual":
        """Return the problem with only some cells of one side."""
        pairs = self.pairs.taken(side, cells)
        return self.with_side(side, pairs, self.masses[side][cells], self.volumes[side][cells])

    def with_side(self, side: int, pairs: Pairs, masses: Array, volumes: Array) -> "Dual":
        """Return the problem with other cells on one side, anchored at zero."""
        both = sided(side, masses, self.masses[1 - side]), sided(side, volumes, self.volumes[1 - side])
        anchors = np.zeros(pairs.shape[0]), np.zeros(pairs.shape[1])
        return Dual(pairs, *both, self.kernel, self.gamma, anchors)


class State:
    """The plan that belongs to one pair of potentials, summed up.

    Overflow is expected on the way, so callers turn NumPy's warnings about it off.

    Attributes
    ----------
    residuals : pair of ndarray
        μ − P1 and ν − Pᵀ1, which is the dual objective's gradient.
    error : float
        Their L¹ norm over the mass; inf after an overflow.
    gain : float
        The dual objective without the anchors' constant share.
    """

    def __init__(self, dual: Dual, offsets: tuple[Array, Array], totals: Totals) -> None:
        self.dual, self.offsets, self.totals = dual, offsets, totals
        self.residuals = dual.masses[0] - totals.masses[0], dual.masses[1] - totals.masses[1]
        error = float(np.abs(self.residuals[0]).sum() + np.abs(self.residuals[1]).sum()) / dual.mass
        self.penalty = dual.gamma * dual.kernel.factor * float(totals.conjugate.sum())
        gain = inner(offsets, dual.masses) - self.penalty
        overflowed = not (math.isfinite(error) and math.isfinite(gain))
        self.error, self.gain = (math.inf, -math.inf) if overflowed else (error, gain)

    @cached_property
    def spreads(self) -> tuple[Array, Array]:
        """How far each potential lies from its mean."""
        (alpha, beta), (mu, nu), mass = self.potentials, self.dual.masses, self.dual.mass
        return np.abs(alpha - dot(alpha, mu) / mass), np.abs(beta - dot(beta, nu) / mass)

    @cached_property
    def misfit(self) -> float:
        """The marginal error weighted by the potentials, where Φ makes light cells count for more.

        Nothing else can be wrong, since a plan made from potentials is optimal for its own marginals.
        """
        if not self.dual.kernel.sensitive:
            return 0.0
        size = inner(self.spreads, self.dual.masses) + self.dual.depth * self.dual.mass
        return magnitude(self.residuals, self.spreads) / size

    @property
    def has_hessian(self) -> bool:
        """Whether the Hessian's entries are at hand."""
        return len(self.totals.weights) > 0

    def release_hessian(self) -> Array:
        """Give up the memory that holds the Hessian's entries."""
        weights, self.totals = self.totals.weights, dataclasses.replace(self.totals, weights=np.empty(0))
        return weights

    @property
    def potentials(self) -> tuple[Array, Array]:
        """The potentials α and β, rounded to one float each."""
        return self.dual.anchors[0] + self.offsets[0], self.dual.anchors[1] + self.offsets[1]

    @property
    def violation(self) -> float:
        """The largest marginal violation of one cell."""
        return max(float(np.abs(r).max()) for r in self.residuals) if self.error < math.inf else math.inf

    @property
    def dual_value(self) -> float:
        """The dual objective."""
        return inner(self.dual.anchors, self.dual.masses) + self.gain

    @property
    def value(self) -> float:
        """The primal objective of the plan, by the equality case of Young's inequality."""
        return self.dual_value - inner(self.potentials, self.residuals) if self.error < math.inf else math.inf

    @property
    def transport_cost(self) -> float:
        """Σ cᵢⱼPᵢⱼ."""
        return float(self.totals.transport.sum()) if self.error < math.inf else math.inf

    @property
    def support_size(self) -> int:
        """The number of pairs with mass."""
        return int(self.totals.support.sum())

    @cached_property
    def reach(self) -> float:
        """The change of excess that would change the plan's masses by their own size."""
        curvature = float(self.totals.curvatures[0].sum())
        return float(self.totals.masses[0].sum()) / curvature if 0 < curvature < np.inf else self.dual.depth

    @cached_property
    def width(self) -> float:
        """How many pairs share the mass of a typical row."""
        masses, squares = self.totals.masses[0], self.totals.squares
        with np.errstate(all="ignore"):
            width = float(masses.sum() / np.sum(squares / masses, where=masses > 0))
        return width if math.isfinite(width) else 1.0


def inner(first: tuple[Array, Array], second: tuple[Array, Array]) -> float:
    """Return the inner product of two pairs of vectors."""
    return dot(first[0], second[0]) + dot(first[1], second[1])


def magnitude(potentials: tuple[Array, Array], masses: tuple[Array, Array]) -> float:
    """Return ⟨|α|, μ⟩ + ⟨|β|, ν⟩."""
    return inner((np.abs(potentials[0]), np.abs(potentials[1])), masses)
