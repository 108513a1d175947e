"""The array types of the package, and small operations on them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
CACHE_BLOCK = 2**17  # entries handled at once, so that the temporaries stay in the processor's cache
_THREADED_LENGTH = 8192  # OpenBLAS runs an inner product on one thread up to about here


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Lock `array` against writing and return it."""
    array.flags.writeable = False
    return array


def dot(first: Array, second: Array) -> float:
    """Return the inner product. For long vectors BLAS would wake its threads, which spin and slow ours."""
    return float(first.dot(second) if len(first) < _THREADED_LENGTH else np.einsum("i,i", first, second))


def group_sums(values: Array, size: int) -> Array:
    """Sum over groups of consecutive entries along the last axis."""
    return np.add.reduceat(values, np.arange(0, values.shape[-1], size), axis=-1)


def blocks(count: int, width: int, budget: int) -> Iterator[slice]:
    """Cut `count` rows of `width` entries into runs of at most `budget` entries, or of one row."""
    step = max(1, budget // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def lattice(count: int, dim: int) -> Indices:
    """Return the points of {0, ..., count - 1}^dim in C order."""
    return np.indices((count,) * dim).reshape(dim, -1).T


def distinct(*groups: Indices) -> Indices:
    """Return the sorted union of integers. For millions, sorting is quicker than NumPy's hashing."""
    joined = np.sort(np.concatenate(groups))
    return joined[np.diff(joined, prepend=joined[:1] - 1) > 0]
