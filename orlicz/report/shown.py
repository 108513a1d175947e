"""The solution that stands for a result in pictures and files."""

import contextlib
from dataclasses import replace

from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.solvers.comparison import Comparison
from orlicz.solvers.solution import Solution, plan_from_potentials
from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.study import Study
from orlicz.transport.discretization import discretize

PIXELS = {1: 600, 2: 64, 3: 16}  # along an axis, by dimension


def main_solution(
    result: Solution | ContinuousSolution | Study | GammaStudy | Comparison,
) -> Solution | ContinuousSolution:
    """Return the last level of a study, or the most accurate solution of a comparison."""
    if isinstance(result, Comparison):
        return min(result.solutions.values(), key=lambda solution: solution.marginal_error)
    return result.levels[-1].solution if isinstance(result, Study | GammaStudy) else result


def on_pixels(result: Solution | ContinuousSolution) -> Solution:
    """Return potentials of a higher degree at the centres of a picture's pixels, with their plan."""
    if isinstance(result, Solution):
        return result
    with contextlib.suppress(InputError):  # a loaded result has lost its callables
        if result.polynomials is not None:
            discrete = discretize(result.problem, PIXELS[max(result.problem.cost.dims)])
            assert discrete.points is not None
            alpha, beta = (f(points) for f, points in zip(result.functions, discrete.points, strict=True))
            plan = plan_from_potentials(discrete, alpha, beta)
            return replace(
                result.discrete_solution, discrete=discrete, alpha=alpha, beta=beta, plan_source=plan
            )
    return result.discrete_solution
