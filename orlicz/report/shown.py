"""The solution that stands for a result in pictures and files."""

import contextlib
from dataclasses import replace
from fractions import Fraction

import numpy as np

from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.galerkin.polynomials import CellPolynomials, in_powers
from orlicz.proofs.proof import Proof
from orlicz.solvers.comparison import Comparison
from orlicz.solvers.solution import Solution, plan_from_potentials
from orlicz.solvers.solve import solve_quietly
from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.study import Study
from orlicz.transport.discretization import discretize

PIXELS = {1: 600, 2: 64, 3: 16}  # along an axis, by dimension
_COARSE = 64  # cells of the discrete solution that goes with a proof's potentials, as with any others


def main_solution(
    result: Solution | ContinuousSolution | Proof | Study | GammaStudy | Comparison,
) -> Solution | ContinuousSolution:
    """Return the last level of a study, the best solution of a comparison, or the potentials of a proof."""
    if isinstance(result, Proof):
        return _of_certificate(result)
    if isinstance(result, Comparison):
        return min(result.solutions.values(), key=lambda solution: solution.marginal_error)
    return result.levels[-1].solution if isinstance(result, Study | GammaStudy) else result


def _of_certificate(proof: Proof) -> ContinuousSolution:
    potentials = []
    for entry in (proof.certificate["alpha"], proof.certificate["beta"]):
        edges, powers = [float(Fraction(edge)) for edge in entry["edges"]], np.array(entry["coefficients"])
        powers = np.pad(powers, ((0, 0), (0, 1)))  # plots take a degree of 1 or more
        in_legendre = np.linalg.solve(in_powers(powers.shape[1] - 1).T, powers.T).T
        potentials.append(CellPolynomials((np.array(edges),), in_legendre))
    coarse, value = solve_quietly(proof.problem, _COARSE), proof.bounds.lower
    outcome = proof.bounds, value, proof.converged, proof.reason
    return ContinuousSolution(proof.problem, *outcome, (), coarse, (potentials[0], potentials[1]))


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
