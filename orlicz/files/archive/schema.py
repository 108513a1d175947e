"""The types that saved files hold, each under a tag that never changes.

Tags and field names are the file format. A class may move or gain attributes, but what format 1 wrote must
always load: give a new field a default, and map a renamed one as `Kind` says.
"""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from orlicz.bounds.bracket import Bounds
from orlicz.densities.density import Density
from orlicz.errors import AccuracyWarning, InputError
from orlicz.files.archive.recipes import density_from_recipe, domain_from_recipe, function_from_recipe
from orlicz.files.archive.stand_ins import LostCallable, LostDensity, LostFunction
from orlicz.files.archive.stored_plans import plan_fields, plan_source
from orlicz.formulas.reader import read_formula, stored_formulas
from orlicz.galerkin.continuous_solution import ContinuousSolution, Round
from orlicz.galerkin.polynomials import CellPolynomials
from orlicz.geometry.disc import Rings
from orlicz.geometry.domain import Domain
from orlicz.geometry.grid import Grid
from orlicz.geometry.triangles import Triangles
from orlicz.proofs.proof import Proof
from orlicz.quadrature.fields import variable_names
from orlicz.solvers.comparison import Comparison
from orlicz.solvers.history import History
from orlicz.solvers.solution import Solution
from orlicz.studies.gamma_limit import GammaLevel, GammaStudy
from orlicz.studies.study import Level, Study
from orlicz.studies.sweeps import Case, Sweep
from orlicz.transport.costs import Cost, as_cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.convex import ConvexFunction


@dataclass(frozen=True)
class Kind:
    """How to store a class: the `names` to keep, any further fields, and how to rebuild it from both.

    A name is that in the file. Where the code's attribute and argument have another, it is ``stored=code``.
    """

    cls: type
    names: str
    build: Callable[..., Any] | None = None
    further: Callable[[Any], dict[str, Any]] = lambda _: {}

    @property
    def _in_code(self) -> dict[str, str]:
        return {name.split("=")[0]: name.split("=")[-1] for name in self.names.split()}

    def fields(self, obj: Any) -> dict[str, Any]:
        """Return what is stored of `obj`."""
        return {stored: getattr(obj, name) for stored, name in self._in_code.items()} | self.further(obj)

    def rebuild(self, fields: dict[str, Any]) -> Any:
        """Return the object whose `fields` these are."""
        return (self.build or self.cls)(**{self._in_code.get(key, key): fields[key] for key in fields})


def _readable(read: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    """Return the function that stores a recipe if `read` takes it back, so that whatever saves, loads."""

    def recipe(obj: Any) -> dict[str, Any]:
        try:
            with stored_formulas():
                if obj.recipe is not None:
                    read(obj)
        except InputError as error:
            warnings.warn(f"Only the name of a formula is saved. {error}", AccuracyWarning, stacklevel=2)
            return {"recipe": None}
        return {"recipe": obj.recipe}

    return recipe


def _reread_density(density: Any) -> None:
    read_formula(density.recipe.get("formula", "1"), variable_names(density.domain.dim), "density")


def _density(label: str, domain: Domain, mass: float, recipe: Any, _files: tuple[str, ...] = ()) -> Density:
    if recipe is None:
        return LostDensity(label, domain, mass)._read_from(map(str, _files))
    density = density_from_recipe(recipe)
    vars(density)["field"] = replace(density.field, label=label)  # the formula as its author wrote it
    return density._read_from(map(str, _files))


def _function(label: str, recipe: Any) -> ConvexFunction:
    return LostFunction(label) if recipe is None else function_from_recipe(recipe)


def _cost(label: str, dims: tuple[int, int], recipe: str | None) -> Cost:
    if recipe is None:
        return Cost(LostCallable("cost", label), dims, label)
    return as_cost(recipe, (np.empty((0, dims[0])), np.empty((0, dims[1]))))


def _discrete(
    mu: Any, nu: Any, volumes: Any, reference: str, problem: Problem | None, meshes: Any, **rest: Any
) -> DiscreteProblem:
    # The constructor checks the shapes, which the compiled kernels take on trust.
    discrete = DiscreteProblem(
        mu, nu, volumes=None if reference == "product" else volumes, reference=reference, **rest
    )
    for mesh, points in zip(meshes or (), discrete.points or (), strict=False):
        # The cells of a disc are numbered anew, which must not move the masses.
        if mesh.size != len(points) or not np.abs(mesh.centers - points).max() < mesh.h / 4:
            raise ValueError("the meshes do not fit the masses")
    vars(discrete).update(mu=mu, nu=nu, volumes=volumes, problem=problem, meshes=meshes)
    return discrete


def _solution(plan: sparse.csr_array | None, **fields: Any) -> Solution:
    discrete, alpha, beta = fields["discrete"], fields["alpha"], fields["beta"]
    if (*alpha.shape, *beta.shape) != discrete.shape or (plan is not None and plan.shape != discrete.shape):
        raise ValueError("the potentials or the plan do not fit the masses")
    return Solution(**fields, plan_source=plan_source(plan, discrete, alpha, beta))


def _polynomials(edges: tuple[Any, ...], coefficients: Any) -> CellPolynomials:
    if coefficients.shape != tuple(size for axis in edges for size in (len(axis) - 1, coefficients.shape[1])):
        raise ValueError("the coefficients do not fit the cells")
    return CellPolynomials(edges, coefficients)


def _matrix(data: Any, indices: Any, indptr: Any, shape: tuple[int, int]) -> sparse.csr_array:
    matrix = sparse.csr_array((data, indices, indptr), shape=shape, copy=True)
    matrix.check_format(full_check=True)
    return matrix


# Meshes are stored with their cells, so that a change in how domains are meshed cannot move a saved plan.
KINDS = {
    "domain": Kind(Domain, "recipe", lambda recipe: domain_from_recipe(recipe)),
    "grid": Kind(Grid, "domain n axes"),
    "rings": Kind(Rings, "domain n"),
    "triangles": Kind(Triangles, "domain n points cells"),
    "density": Kind(Density, "label domain mass files=_files", _density, _readable(_reread_density)),
    "function": Kind(ConvexFunction, "label", _function, _readable(lambda f: _function("", f.recipe))),
    "cost": Kind(Cost, "label dims", _cost, _readable(lambda c: _cost("", c.dims, c.recipe))),
    "verdict": Kind(Verdict, "holds proved reason witness constants parts"),
    "problem": Kind(Problem, "mu nu cost phi gamma reference title"),
    "discrete-problem": Kind(
        DiscreteProblem, "mu nu cost gamma phi volumes reference points problem meshes", _discrete
    ),
    "sparse-matrix": Kind(sparse.csr_array, "data indices indptr shape", _matrix),
    "history": Kind(History, "marginal_error max_violation dual_value time"),
    "solution": Kind(
        Solution,
        "discrete alpha beta value transport_cost dual_value marginal_error support_size converged reason "
        "method tol seconds history",
        _solution,
        plan_fields,
    ),
    "comparison": Kind(Comparison, "solutions"),
    "round": Kind(Round, "lower upper quadrature_error reason basis degree unknowns seconds"),
    "polynomials": Kind(CellPolynomials, "edges coefficients", _polynomials),
    "continuous-solution": Kind(
        ContinuousSolution, "problem bounds value converged reason history discrete_solution polynomials"
    ),
    "proof": Kind(
        Proof,
        "problem bounds converged reason assumptions",
        lambda certificate, **fields: Proof(**fields, certificate=json.loads(certificate)),
        lambda proof: {"certificate": json.dumps(proof.certificate)},
    ),
    "bounds": Kind(Bounds, "lower upper quadrature_error reason basis"),
    "level": Kind(
        Level, "n h solution bounds seconds potential_norms value_error potential_error plan_error"
    ),
    "study": Kind(
        Study,
        "problem levels consistent reason limit limit_error order gap_order potential_order plan_order "
        "exact_value compared_with gamma_rule existence degree",
    ),
    "gamma-level": Kind(GammaLevel, "gamma solution excess width width_cells resolved"),
    "gamma-study": Kind(
        GammaStudy,
        "problem n levels unregularized_value unregularized_method excess_exponent width_exponent reason "
        "measured_constant predicted_constant",
    ),
    "case": Kind(Case, "gamma phi n solution bounds error"),
    "sweep": Kind(Sweep, "problem cases"),
}


def tag_of(obj: Any) -> str | None:
    """Return the tag under which `obj` is stored, if it can be."""
    return next((tag for tag, kind in KINDS.items() if isinstance(obj, kind.cls)), None)
