"""The benchmark problems."""

from dataclasses import dataclass

import numpy as np

import orlicz

TOL = 1e-8


def _bump(spread, *center):
    squared = " + ".join(f"({axis} - {c})^2" for axis, c in zip("xy", center, strict=False))
    return f"exp(-({squared})/(2*{spread}^2))"


DENSITIES = {
    1: (
        f"0.05 + {_bump(0.07, 0.25)} + 0.6*{_bump(0.1, 0.6)}",
        f"0.05 + 0.5*{_bump(0.05, 0.4)} + {_bump(0.08, 0.8)}",
    ),
    2: (
        f"0.05 + {_bump(0.12, 0.3, 0.3)} + 0.6*{_bump(0.1, 0.7, 0.4)}",
        f"0.05 + 0.5*{_bump(0.1, 0.3, 0.7)} + {_bump(0.15, 0.7, 0.7)}",
    ),
}


@dataclass(frozen=True)
class Case:
    """Two bumps onto two others in 1-D or 2-D; in more dimensions, `n` random points with equal masses."""

    dim: int
    n: int
    gamma: float
    cost: str = "sqeuclidean"
    p: float = 2  # of t^p/p; 1 stands for t log t
    formula: str = ""  # any other Φ

    @property
    def phi(self):
        return self.formula or (orlicz.entropy() if self.p == 1 else orlicz.power(self.p))

    @property
    def label(self):
        size = {1: f"1-D {self.n}", 2: f"2-D {self.n}²"}.get(self.dim, f"{self.n} points in {self.dim}-D")
        extras = {"sqeuclidean": "", "euclidean": ", distance"}.get(self.cost, f", cost {self.cost}")
        extras += {1: ", t log t", 2: ""}.get(self.p, f", p = {self.p}") + f", {self.formula}" * bool(
            self.formula
        )
        return f"{size}, γ = {self.gamma:g}{extras}"

    def problem(self):
        box = orlicz.Box([(0, 1)] * self.dim)
        mu, nu = (orlicz.Density(formula, box, normalize=True) for formula in DENSITIES[self.dim])
        return orlicz.Problem(mu, nu, self.cost, self.phi, self.gamma)

    @property
    def reg(self):
        """The γ that gives the same plan with unit volumes."""
        cells = self.n**self.dim if self.dim <= 2 else self.n
        return self.gamma * cells ** (2 * (self.p - 1))

    def arrays(self):
        """Return the masses, the cost matrix and `reg`."""
        if self.dim > 2:
            x, y = np.random.default_rng(0).random((2, self.n, self.dim))
            masses = np.full(self.n, 1 / self.n)
            return masses, masses, (x**2).sum(1)[:, None] + (y**2).sum(1) - 2 * x @ y.T, self.reg
        discrete = orlicz.discretize(self.problem(), self.n)
        return np.array(discrete.mu), np.array(discrete.nu), discrete.cost_matrix(), self.reg


SMALL = [Case(1, 1000, 1e-3), Case(1, 1000, 1e-5), Case(1, 1000, 1e-3, "euclidean"), Case(2, 32, 1e-4)]
LARGE = [Case(1, 4000, 1e-3), Case(1, 4000, 1e-5), Case(2, 64, 1e-4), Case(2, 64, 1e-6)]
CLOUDS = [Case(10, 2000, 1e-3), Case(10, 2000, 1e-5)]
ENTROPIC = [Case(1, 1000, 1e-3, p=1), Case(2, 32, 1e-3, p=1)]
POWERS = [Case(1, 200, 1e-3, p=3), Case(1, 200, 1e-3, p=1.5)]
SCALING = [Case(2, 128, 2.56e-5), Case(2, 256, 1.6e-6), Case(2, 512, 1e-7), Case(1, 65536, 1e-9)]
ENCLOSED = [
    *(Case(1, 32768, 1e-8, cost) for cost in ("sqeuclidean", "1 - cos(x - y)")),
    *(Case(2, 128, 2.56e-5, cost) for cost in ("sqeuclidean", "(x1 - y1)^2 + 2*(x2 - y2)^2")),
]
# Each with the case whose time it is measured in: t²/2 and the squared distance on the same mesh.
HARD = [
    *(
        (case, SMALL[0])
        for case in (
            Case(1, 1000, 1e-3, formula="cosh(t) - 1"),
            Case(1, 1000, 1e-3, formula="t^2*log(1 + t)"),
            Case(1, 1000, 1e-3, p=5),
            Case(1, 1000, 1e-6, p=8),
            Case(1, 1000, 1e-2, formula="t*log+(t)"),
            Case(1, 1000, 1e-7, "euclidean"),
            Case(1, 1000, 1e-2, formula="|t - 1|/2"),
            Case(1, 1000, 1e-2, formula="t - 1 - log(t)"),
        )
    ),
    (Case(1, 4000, 1e-7, "euclidean"), LARGE[0]),
    (Case(2, 64, 1e-7, p=4), LARGE[2]),
    (Case(2, 64, 1e-10), LARGE[2]),
    (ENCLOSED[1], ENCLOSED[0]),
    (ENCLOSED[3], ENCLOSED[2]),
]
SEPARABLE = [
    Case(2, 128, 1e-2, p=1),
    Case(2, 256, 1e-2, p=1),
    Case(2, 512, 1e-2, p=1),
    Case(2, 128, 1e-3, p=1),
]
UNREGULARIZED = [Case(2, 64, 0), Case(2, 128, 0), Case(2, 256, 0)]
# Where the peers have the edge: tiny problems, and γ so large that Sinkhorn needs a few products.
UNFAVOURABLE = [Case(1, 20, 1e-3), Case(1, 1000, 1e-1, p=1), Case(10, 2000, 1e-1, p=1)]
