"""Several methods on one problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from orlicz.display import Displayed, Summary
from orlicz.errors import InputError
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import as_discrete, solve_quietly
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Displayed):
    """The solutions of one problem by several methods.

    Attributes
    ----------
    solutions : dict
        The `Solution` of each method, by its name.
    """

    solutions: dict[str, Solution]

    def table(self) -> list[dict[str, Any]]:
        """Return one row of plain values per method."""
        fields = ("converged", "iterations", "marginal_error", "value", "seconds")
        return [{"method": name} | {f: getattr(s, f) for f in fields} for name, s in self.solutions.items()]

    def _summary(self) -> Summary:
        rows = [
            [name, s.converged, s.iterations, f"{s.marginal_error:.2e}", s.value, f"{s.seconds:.3g}"]
            for name, s in self.solutions.items()
        ]
        columns = ["method", "converged", "steps", "marginal error", "value", "seconds"]
        return Summary("Comparison of methods", columns=columns, rows=rows)


def compare_methods(
    problem: Problem | DiscreteProblem,
    n: int | tuple[int, int] | None = None,
    methods: Sequence[str] | None = None,
    *,
    tol: float = 1e-9,
    max_iter: int | None = None,
    start: Any = None,
    progress: bool = False,
    quadrature: Any = None,
) -> Comparison:
    """Solve one problem with several methods, as the paper does for its Figures 1 and 2.

    A method that misses `tol` is marked as not converged in the result; there is no warning.

    Parameters
    ----------
    problem, n, tol, max_iter, start, progress, quadrature
        As in `solve`.
    methods : sequence of str, optional
        By default the paper's four algorithms for t²/2, and otherwise all methods that take the problem.

    Returns
    -------
    Comparison
        Its ``solutions`` map each method to its `Solution`, and `plot_comparison` draws their histories.

    Examples
    --------
    >>> import orlicz
    >>> discrete = orlicz.DiscreteProblem([0.5, 0.5], [0.25, 0.75], cost=[[0, 1], [1, 0]], gamma=10.0)
    >>> runs = orlicz.compare_methods(discrete).solutions
    >>> runs["cyclic-projection"].iterations == runs["fixed-point"].iterations < runs["gradient"].iterations
    True
    """
    from orlicz.solvers.methods.table import METHODS, is_quadratic, method_name, obstacle  # loads Numba

    discrete = as_discrete(problem, n, quadrature)
    if methods is None:
        able = (name for name in METHODS if obstacle(name, discrete) is None)
        methods = [name for name in able if METHODS[name].quadratic == is_quadratic(discrete)]
    if isinstance(methods, str) or not isinstance(methods, Sequence) or not methods:
        raise InputError("methods must be a list of names, such as ['gradient', 'nesterov'].")
    for name in methods:
        method_name(name, discrete)
    options = {"tol": tol, "max_iter": max_iter, "start": start}
    return Comparison(
        {name: solve_quietly(discrete, method=name, progress=progress, **options) for name in methods}
    )
