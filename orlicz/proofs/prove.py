"""`prove`: from a problem and a tolerance to a proved bracket."""

import math
import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from orlicz.arguments import flag, positive_number
from orlicz.bounds.bracket import PROVED, Bounds
from orlicz.checker.certificate import Refused
from orlicz.checker.theorem import ASSUMPTIONS, ProvedBracket
from orlicz.errors import ConvergenceWarning, InputError
from orlicz.galerkin.continuous import INTERRUPTED
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.galerkin.rounds import Goal, Stopped
from orlicz.numerics import clock
from orlicz.progress import progress_line
from orlicz.proofs.proof import Proof
from orlicz.proofs.stages import Search
from orlicz.proofs.statement import cannot_prove, statement_of
from orlicz.transport.problem import Problem, require_problem

_SPELLING = "It may help to avoid 0/0, ∞ − ∞ and cases in Φ, and to put abs round a vanishing denominator"


def prove(
    problem: Problem | ContinuousSolution,
    rtol: float = 1e-8,
    max_seconds: float | None = None,
    *,
    progress: bool | None = None,
) -> Proof:
    r"""Prove a bracket on the value of a continuous problem between two intervals.

    .. math:: \text{lower} \le \text{value} \le \text{upper}, \qquad
        \text{upper} - \text{lower} \le \text{rtol}\,|\text{value}|

    The solvers only propose potentials. The bracket is what a small checker finds for them, with bounds on
    all errors of truncation and rounding, and anyone can repeat that from the certificate.

    Parameters
    ----------
    problem : Problem or ContinuousSolution
        The densities are formulas or arrays, the cost is a bounded formula, Φ is a strictly convex and
        superlinear formula, and γ > 0. Of a result of `solve_continuous`, the potentials are the start.
    rtol : float
        The relative gap to reach.
    max_seconds : float, optional
        When to stop. A first, wide bracket is always finished.
    progress : bool, optional
        Whether to show the progress on standard error. By default it is shown on a terminal.

    Returns
    -------
    Proof
        With the narrowest bracket. If that misses the tolerance, also after Ctrl-C, there is a
        `ConvergenceWarning`, ``converged`` is False, and ``reason`` says why.

    Raises
    ------
    InputError
        If proofs do not cover the problem.

    Examples
    --------
    >>> import orlicz
    >>> proof = orlicz.prove(orlicz.exact_problem("E1"), rtol=1e-10)
    >>> proof.converged, 47 / 72 in proof.bounds, proof.certificate["problem"]["cost"]
    (True, True, '(x - y)^2')
    """
    began, start = clock.now(), problem if isinstance(problem, ContinuousSolution) else None
    problem = require_problem(problem if start is None else start.problem)
    seconds = math.inf if max_seconds is None else positive_number(max_seconds, "max_seconds")
    goal = Goal(positive_number(rtol, "rtol"), deadline=began + seconds)
    shown = bool(sys.stderr and sys.stderr.isatty()) if progress is None else flag(progress, "progress")
    statement, best = statement_of(problem), None
    try:
        with progress_line(shown) as show, np.errstate(all="ignore"):

            def tell(step: str) -> None:
                show(step if best is None else f"gap {best.bounds.gap:.1e} is proved; {step}")

            for certificate, bracket in Search(problem, statement, goal, tell).stages(start):
                best = _better(best, _proof(problem, certificate, bracket, goal))
                if best.converged:
                    return best
    except Refused as refusal:
        if best is None:
            raise cannot_prove(f"the checker refuses it. {refusal} {_SPELLING}") from None
        cause = f"The checker refused the next certificate. {refusal}"
    except (Stopped, InputError, MemoryError, KeyboardInterrupt) as stop:
        if best is None:
            raise
        cause = INTERRUPTED if isinstance(stop, KeyboardInterrupt) else str(stop) or "The memory ran out."
    assert best is not None
    warnings.warn(f"prove missed its tolerance. {cause}", ConvergenceWarning, stacklevel=2)
    return replace(best, reason=cause)


def _proof(problem: Problem, certificate: dict[str, Any], bracket: ProvedBracket, goal: Goal) -> Proof:
    ends = (("lower", bracket.lower), ("upper", bracket.upper))
    reason = " ".join(f"The checker finds no finite {name} bound." for name, end in ends if math.isinf(end))
    bounds = Bounds(bracket.lower, bracket.upper, bracket.quadrature, reason, PROVED)
    converged = bounds.gap <= goal.gap(min(abs(bounds.lower), abs(bounds.upper))) < math.inf
    return Proof(problem, bounds, converged, "The gap is within the tolerance.", ASSUMPTIONS, certificate)


def _better(old: Proof | None, new: Proof) -> Proof:
    """Return the narrower proof, or among infinite ones that with the better finite end."""
    return min(new, old or new, key=lambda proof: (proof.bounds.gap, proof.bounds.upper, -proof.bounds.lower))
