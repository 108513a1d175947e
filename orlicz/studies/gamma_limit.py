"""The limit γ → 0 on a fixed mesh."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from orlicz.arguments import positive_number
from orlicz.display import Summary
from orlicz.errors import AccuracyWarning, ConvergenceWarning, InputError, UndecidedError
from orlicz.numerics.arrays import Array
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import as_discrete, solve_quietly
from orlicz.studies.schedule import Schedule
from orlicz.studies.settings import listed, solver_options
from orlicz.studies.tabulated import Entry, Row, Tabulated, attributes, rounded
from orlicz.theory.unregularized import predicted_excess, quantile_value
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.discretization import Size, mesh_size
from orlicz.transport.problem import Problem, require_problem

# The mesh adds about h² to an excess of about width², which bends the slopes of narrower supports.
_LEAST_CELLS = 4.0
# A support that is wider than this share of the domain feels the boundary more than γ.
_MOST_SHARE = 0.5
_DRIFT = 0.05  # change of an exponent over a decade that would blur 1/3, 1/4 and 1/5


@dataclass(frozen=True, repr=False)
class GammaLevel(Entry):
    """One γ of a `GammaStudy`.

    Attributes
    ----------
    gamma : float
    solution : Solution
    excess : float
        The discrete value less the unregularized one.
    width : float
        The width of the set that a point is sent to, averaged over μ: the side of the cube on which a
        constant would have the same mass and the same :math:`L^2` norm as π(x, ·).
    width_cells : float
        The width in cells, on the side where it spans fewer.
    resolved : bool
        Whether the support is wide enough, in cells, for this level to count in the fits.
    """

    gamma: float
    solution: Solution
    excess: float
    width: float
    width_cells: float
    resolved: bool

    _title = "Level of a study of γ → 0"

    def _row(self) -> Row:
        return {
            "gamma": self.gamma,
            **attributes(self.solution, "value transport_cost"),
            **attributes(self, "excess width width_cells resolved"),
            **attributes(self.solution, "marginal_error support_size iterations converged seconds"),
        }


@dataclass(frozen=True, repr=False)
class GammaStudy(Tabulated):
    """One problem solved for smaller and smaller γ. Made by `gamma_study`.

    Attributes
    ----------
    problem : Problem or DiscreteProblem
    n : int or pair of int
        Cells per axis, or for arrays the numbers of cells.
    levels : tuple of GammaLevel
        From the largest γ to the smallest.
    unregularized_value : float
        The optimal transport cost without a penalty.
    unregularized_method : str
        ``"quantiles"`` or ``"linear program"``.
    excess_exponent, width_exponent : float or None
        The slopes of excess and width against γ on logarithmic axes, at the smallest resolved γ.
    reason : str
        Which levels were left out of the fits, or why there is no exponent. Empty if there is nothing to add.
    measured_constant, predicted_constant : float or None
        For the squared distance and t^p/p on a mesh, the C in excess ≈ C γᵃ with the theory's exponent a:
        at the smallest resolved γ, and from the marginals and the optimal map.
    """

    problem: Problem | DiscreteProblem
    n: int | tuple[int, int]
    levels: tuple[GammaLevel, ...]
    unregularized_value: float
    unregularized_method: str
    excess_exponent: float | None = None
    width_exponent: float | None = None
    reason: str = ""
    measured_constant: float | None = None
    predicted_constant: float | None = None

    @property
    def converged(self) -> bool:
        """Whether every solve converged."""
        return all(level.solution.converged for level in self.levels)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        exponents = {"the excess value": self.excess_exponent, "the support's width": self.width_exponent}
        found = [f"{name} scales as γ^{power:.3f}" for name, power in exponents.items() if power is not None]
        if not found:
            return f"No exponents: {self.reason}"
        return f"As γ → 0, {' and '.join(found)}" + (f"; {self.reason}" if self.reason else ".")

    def table(self) -> list[Row]:
        """Return one dict of plain values for each γ."""
        return [level._row() for level in self.levels]

    def _summary(self) -> Summary:
        facts = [
            (f"unregularized value ({self.unregularized_method})", self.unregularized_value),
            ("exponent of the excess", rounded(self.excess_exponent)),
            ("exponent of the width", rounded(self.width_exponent)),
            ("constant of the excess, measured", self.measured_constant),
            ("constant of the excess, predicted", self.predicted_constant),
        ]
        return self._tabulate("Study of γ → 0", facts)

    @property
    def columns(self) -> list[str]:
        """The keys of the table that readers see.

        :meta private:
        """
        return ["gamma", "value", "excess", "width", "width_cells", "resolved", "converged", "seconds"]


def gamma_study(
    problem: Problem | DiscreteProblem,
    gammas: Iterable[float],
    n: Size | None = None,
    *,
    method: str = "auto",
    tol: float = 1e-9,
    max_iter: int | None = None,
    quadrature: Any = None,
    progress: bool = False,
    callback: Callable[[GammaStudy], Any] | None = None,
) -> GammaStudy:
    r"""Follow a problem as γ → 0 on one mesh, and fit the exponents a and b.

    .. math:: \text{value}(\gamma) - \text{value}(0) \sim \gamma^a, \qquad \text{width} \sim \gamma^b.

    For the squared distance and t^p/p in d dimensions, b = 1/(d(p - 1) + 2) and a = 2b, and the constant of
    the first law is predicted too. The unregularized value comes from quantiles on a line if the cost's
    formula allows it, and else from a linear program on the mesh.

    Parameters
    ----------
    problem : Problem or DiscreteProblem
        Its own γ is not used.
    gammas : list of float
        In any order. They are solved from the largest down, each from the solution before.
    n : int or pair of int
        Cells per axis; for a `Problem` only.
    method, tol, max_iter, quadrature
        As in `solve`.
    progress : bool
        Count the finished levels on standard error.
    callback : callable, optional
        Called with the `GammaStudy` so far after each γ.

    Returns
    -------
    GammaStudy

    Warns
    -----
    AccuracyWarning
        If the support gets narrower than four cells. Those levels are left out of the fits.
    ConvergenceWarning
        If a solve misses `tol`. That level is left out too.

    Examples
    --------
    >>> import orlicz
    >>> study = orlicz.gamma_study(orlicz.exact_problem("E4"), [1e-2, 1e-3, 1e-4], n=256)
    >>> round(study.excess_exponent, 2), round(study.width_exponent, 2)
    (0.67, 0.33)
    """
    schedule, options = Schedule(None, progress, callback), solver_options(method, tol, max_iter, quadrature)
    study = run_gamma_study(problem, n, schedule, options, gammas)
    if missed := [level for level in study.levels if not level.solution.converged]:
        where = ", ".join(f"{level.gamma:g}" for level in missed)
        message = f"The solve did not converge at γ = {where}. {missed[0].solution.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return study


def run_gamma_study(
    problem: Problem | DiscreteProblem, n: Any, schedule: Schedule, options: dict[str, Any], gamma: Any
) -> GammaStudy:
    """Do the work of `gamma_study`."""
    values = sorted(listed(gamma, "gammas", lambda g: positive_number(g, "Each of gammas")), reverse=True)
    if len(set(values)) < len(values):
        raise InputError("gammas lists a value more than once. Give each once.")
    problem = require_problem(problem) if isinstance(problem, Problem) else problem
    discrete = as_discrete(problem, n, options["quadrature"])
    problem, meshes = discrete.problem or discrete, discrete.meshes
    n = mesh_size(n) if n is not None else (meshes[0].n, meshes[1].n) if meshes else discrete.shape
    unregularized = cache(partial(_unregularized, discrete))

    def assemble(solved: list[GammaLevel]) -> GammaStudy:
        value, method, predicted = unregularized()
        levels = tuple(replace(level, excess=level.solution.value - value) for level in solved)
        usable = _usable(discrete, levels)
        study = GammaStudy(problem, n, levels, value, method, *_exponents(usable, levels))
        if predicted is None:
            return study
        measured = usable[-1].excess / usable[-1].gamma ** predicted[1] if usable else None
        return replace(study, measured_constant=measured, predicted_constant=predicted[0])

    jobs = [(discrete.replace(gamma=value), n) for value in values]
    work = partial(_solve_gamma, **{name: value for name, value in options.items() if name != "quadrature"})
    study = schedule.run(work, jobs, assemble, start_of=lambda level: level.solution)
    if narrow := _too_narrow(study.levels):
        warnings.warn(f"In this study {narrow} Use a larger n.", AccuracyWarning, stacklevel=3)
    return study


def _solve_gamma(discrete: DiscreteProblem, _: Size, start: Solution | None, **options: Any) -> GammaLevel:
    """Return a level without its excess, which needs the unregularized value."""
    solution = solve_quietly(discrete, start=start, **options)
    width, cells = _width(solution)
    return GammaLevel(discrete.gamma, solution, np.nan, width, cells, cells >= _LEAST_CELLS)


def _unregularized(discrete: DiscreteProblem) -> tuple[float, str, tuple[float, float] | None]:
    """Return the value at γ = 0, how it was found, and the predicted constant and exponent of the excess."""

    @cache
    def program() -> Solution:
        if not (solution := solve_quietly(discrete.replace(gamma=0.0))).converged:
            raise UndecidedError(f"The linear program for the unregularized value failed. {solution.reason}")
        return solution

    value = quantile_value(discrete.problem) if discrete.problem else None
    found = (program().value, "linear program") if value is None else (value, "quantiles")
    return *found, predicted_excess(discrete, program)


def _cells(discrete: DiscreteProblem) -> tuple[list[int], Array]:
    """Return the dimensions of both sides, and the volumes of the columns. Bare cells count as a line."""
    dims = [points.shape[1] for points in discrete.points] if discrete.points else [1, 1]
    if discrete.meshes:
        return dims, discrete.meshes[1].volumes
    return dims, discrete.volumes[1] if discrete.reference == "lebesgue" else np.ones(discrete.shape[1])


def _width(solution: Solution) -> tuple[float, float]:
    """Return the width of the support, and the same in cells."""
    discrete, mass, (dims, volumes) = solution.discrete, solution.discrete.mass, _cells(solution.discrete)
    # Rows of masses, of squared masses, and of squared masses over volumes.
    sent, received = np.zeros((3, discrete.shape[0])), np.zeros((2, discrete.shape[1]))
    if (product := solution.product_form) and (squared := (product := product.scaled(1 / mass, 1)).squared()):
        sent[:] = product.sums(0), squared.sums(0), squared.sums(0, 1 / volumes)
        received[:] = product.sums(1), squared.sums(1)
    else:
        for rows, block in solution.plan_blocks():
            squares = (shares := block / mass).power(2)
            sent[:, rows] = shares.sum(axis=1), squares.sum(axis=1), squares @ (1 / volumes)
            received += shares.sum(axis=0), squares.sum(axis=0)

    def mean_side(masses: Array, squares: Array, dim: int) -> float:
        used = squares > 0
        sides = (masses[used] ** 2 / squares[used]) ** (1 / dim)
        return float(np.average(sides, weights=masses[used])) if used.any() else 0.0

    cells = min(mean_side(sent[0], sent[1], dims[1]), mean_side(received[0], received[1], dims[0]))
    return mean_side(sent[0], sent[2], dims[1]), cells


def _too_narrow(levels: Sequence[GammaLevel]) -> str:
    narrow = [level for level in levels if not level.resolved and level.solution.converged]
    if not narrow:
        return ""
    return (
        f"the mesh no longer resolves the support from γ = {narrow[0].gamma:g} on, where it is "
        f"{narrow[0].width_cells:.2f} cells wide, so the fits leave these levels out."
    )


def _usable(discrete: DiscreteProblem, levels: Sequence[GammaLevel]) -> list[GammaLevel]:
    dims, volumes = _cells(discrete)
    widest = _MOST_SHARE * volumes.sum() ** (1 / dims[1])
    return [v for v in levels if v.resolved and v.solution.converged and v.width <= widest]


def _exponents(
    usable: Sequence[GammaLevel], levels: Sequence[GammaLevel]
) -> tuple[float | None, float | None, str]:
    """Return the exponents of the excess and the width, and what there is to say about them."""
    notes = [_too_narrow(levels)]
    if not all(level.solution.converged for level in levels):
        notes.append("not every solve converged.")
    if len(usable) < 2 or usable[0].gamma < 2 * usable[-1].gamma:
        need = "a fit needs two γ, a factor 2 apart, with a resolved support that is under half the domain."
        return None, None, _joined([need, *notes])
    gammas = np.array([level.gamma for level in usable])
    slopes: list[float | None] = []
    for name in ("excess", "width"):
        values = np.array([getattr(level, name) for level in usable])
        slope, before = _last_slopes(gammas, values)
        slopes.append(slope)
        if slope is None:
            notes.append(f"the {name} is not positive, so it has no exponent.")
        elif before is not None and abs(slope - before) > _DRIFT:
            notes.append(f"the exponent of the {name} still drifts, from {before:.2f} at larger γ.")
    return slopes[0], slopes[1], _joined(notes)


def _last_slopes(gammas: Array, values: Array) -> tuple[float | None, float | None]:
    """Return the logarithmic slopes over the last decade of γ, and over the decade before."""
    slopes: list[float | None] = [None, None]
    end = len(gammas)
    for k in range(2):
        start = int(max(np.flatnonzero(gammas[:end] >= 9 * gammas[end - 1]), default=0))
        if end - start > 1 and values[start:end].min() > 0:
            slopes[k] = float(np.polyfit(np.log(gammas[start:end]), np.log(values[start:end]), 1)[0])
        end = start + 1
    return slopes[0], slopes[1]


def _joined(notes: list[str]) -> str:
    first, *others = [note for note in notes if note] or [""]
    return " ".join([first, *(note[0].upper() + note[1:] for note in others)])
