"""A coarse correction for the Hessian of `scaling`, on a grid.

The Hessian's quadratic form is Σ μᵢ Var(z | row i). For a z that varies slowly across the kernel's width this
is about a Dirichlet form, whose weight along an axis is the plan's variance along it. That form is solved
exactly on a few multilinear hats, which removes the slow errors that the diagonal leaves.
"""

import math

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.solvers.gibbs.kernel import GibbsKernel, along_axes

_HATS = 100  # in all; more cost more to set up than they save in steps
_RIDGE = 1e-6  # of the diagonal, since the form does not see a constant


class CoarseSpace:
    """The hats on the columns of the plan u K v, given the products `sums` = (Kv, Kᵀu)."""

    def __init__(self, kernel: GibbsKernel, u: Array, v: Array, sums: tuple[Array, Array]) -> None:
        sizes = [min(round(_HATS ** (1 / v.ndim)), size) for size in v.shape]
        self.hats = [
            np.maximum(1 - np.abs(np.linspace(0, count - 1, size) - np.arange(count)[:, None]), 0)
            for count, size in zip(sizes, v.shape, strict=True)
        ]
        terms = []
        for axis, index in enumerate(np.ix_(*(np.arange(size, dtype=float) for size in v.shape))):
            mean, square = (kernel.onto(0, v * power) / sums[0] for power in (index, index**2))
            weights = v * kernel.onto(1, u * np.maximum(square - mean**2, 0))
            bases = [
                np.diff(h, axis=1, append=h[:, -1:]) if k == axis else h for k, h in enumerate(self.hats)
            ]
            terms.append(along_axes([(b[:, None] * b).reshape(-1, b.shape[1]).T for b in bases], weights))
        paired = np.sum(terms, axis=0).reshape(np.repeat(sizes, 2))
        form = paired.transpose(*range(0, 2 * v.ndim, 2), *range(1, 2 * v.ndim, 2)).reshape(
            math.prod(sizes), -1
        )
        diagonal = np.diag(form) + _RIDGE * along_axes([hats.T for hats in self.hats], v * sums[1]).ravel()
        scale = np.where(diagonal > TINY, diagonal, np.inf) ** -0.5
        balanced = scale[:, None] * form * scale
        np.fill_diagonal(balanced, 1 + _RIDGE)
        self.inverse = scale[:, None] * np.linalg.inv(balanced) * scale

    def __call__(self, residual: Array) -> Array:
        """Return the correction for a residual."""
        coarse = along_axes([hats.T for hats in self.hats], residual)
        return along_axes(self.hats, self.inverse.dot(coarse.ravel()).reshape(coarse.shape))
