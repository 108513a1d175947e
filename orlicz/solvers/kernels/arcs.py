"""A conjugate from a table, for any convex Φ.

The graph of ∂Φ is a rising curve of points (t, z). It is cut into arcs, on each of which the density t is a
polynomial in z. Between two arcs t rests, which is a kink of Φ. An arc without width is a flat piece.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS, LARGEST, SMALLEST
from orlicz.solvers.kernels.compiled import kernel, summing_kernel

NODES = 8  # on an arc; sixteen arcs an octave then hold a power to rounding
# The columns of an arc. The last are the coefficients of 1, u, u², ... in the mean of t from the arc's left
# end to u = (z − left)/width. From these one run of Horner's rule gives the conjugate and both derivatives.
LEFT, WIDTH, INVERSE_WIDTH, VALUE, POLYNOMIAL = range(5)
_BUCKET_BITS = 16  # the leading bits of a float: its sign, its exponent, and sixteen parts of an octave
_HALF = 1 << (_BUCKET_BITS - 1)
_STRAIGHT = 4 * FEW_EPS  # nodes this close to their chord differ from it by rounding alone


class Arcs(NamedTuple):
    """One row for each arc. ``guide[b]`` is the last arc that begins below the floats of bucket b."""

    rows: Array
    guide: NDArray[np.int32]


NO_ARCS = Arcs(np.empty((0, POLYNOMIAL + NODES)), np.empty(0, np.int32))


@kernel
def fitted(t: Array, z: Array) -> Array:
    """Return the arcs through rows of nodes, without their `VALUE`. Neither t nor z need be evenly spread."""
    rows, u, table = np.zeros((len(t), POLYNOMIAL + NODES)), np.empty(NODES), np.empty(NODES)
    for a in range(len(t)):
        width, height = z[a, -1] - z[a, 0], t[a, -1] - t[a, 0]
        rows[a, LEFT], rows[a, POLYNOMIAL], rows[a, POLYNOMIAL + 1] = z[a, 0], t[a, 0], height / 2
        if not width > SMALLEST:
            continue
        rows[a, WIDTH], rows[a, INVERSE_WIDTH], bend, rising = width, 1 / width, 0.0, True
        for k in range(NODES):
            u[k], table[k] = (z[a, k] - z[a, 0]) / width, t[a, k] - t[a, 0]
            bend = max(bend, abs(table[k] - u[k] * height))
            rising &= k == 0 or u[k] > u[k - 1]
        if not rising or bend <= _STRAIGHT * (t[a, -1] + abs(z[a, -1]) / width * height):
            continue
        # Newton's divided differences, and then his form multiplied out.
        for order in range(1, NODES):
            for k in range(NODES - 1, order - 1, -1):
                table[k] = (table[k] - table[k - 1]) / (u[k] - u[k - order])
        for order in range(NODES - 2, -1, -1):
            for k in range(order, NODES - 1):
                table[k] -= u[order] * table[k + 1]
        for k in range(1, NODES):
            rows[a, POLYNOMIAL + k] = table[k] / (k + 1)
    return rows


@kernel
def _bucket(bits: int) -> int:
    """Number the floats with these bits in rising order."""
    leading = bits >> (64 - _BUCKET_BITS)
    return leading + _HALF if leading >= 0 else -1 - leading


@kernel
def guide_of(left: Array) -> NDArray[np.int32]:
    """Return the guide to arcs that begin at these rising points."""
    guide, bits, done = np.empty(2 * _HALF + 1, np.int32), left.view(np.int64), 0
    for a in range(len(left) + 1):
        stop = _bucket(bits[a]) + 1 if a < len(left) else len(guide)
        for b in range(done, stop):
            guide[b] = max(a - 1, 0)
        done = max(done, stop)
    return guide


@summing_kernel
def from_arcs(arcs: Arcs, cut: float, z: Array, jets: Array) -> None:
    """Write the conjugate and its two derivatives at `z` to the rows of `jets`. They are 0 up to `cut`."""
    (rows, guide), bits, flat = arcs, z.view(np.int64), arcs.rows.reshape(-1)
    # The search is kept apart from the arithmetic, which its mispredicted branches would hold up.
    places, found, count = np.empty(len(z) + 1, np.uint32), np.empty(len(z), np.uint32), uint64(0)
    for k in range(uint64(len(z))):
        jets[0, k] = jets[1, k] = jets[2, k] = 0.0
    for k in range(uint64(len(z))):
        places[count] = k
        count += uint64(not z[k] <= cut)
    for n in range(count):
        k = places[n]
        bucket = uint64(_bucket(bits[k]))
        a, last = uint64(guide[bucket]), uint64(guide[bucket + uint64(1)])
        while last - a > uint64(1):
            middle = (a + last) >> uint64(1)
            below = rows[middle, LEFT] < z[k]
            a, last = (middle if below else a), (last if below else middle)
        found[n] = last if rows[last, LEFT] < z[k] else a
    for n in range(count):
        k, row = places[n], uint64(found[n]) * uint64(POLYNOMIAL + NODES)
        way, width, inverse = z[k] - flat[row], flat[row + uint64(WIDTH)], flat[row + uint64(INVERSE_WIDTH)]
        on_arc = min(max(way, 0.0), width)
        u, mean = 1.0 if way > width else on_arc * inverse, flat[row + uint64(POLYNOMIAL + NODES - 1)]
        first = second = 0.0
        for power in range(NODES - 2, -1, -1):
            second, first, mean = (
                second * u + first,
                first * u + mean,
                mean * u + flat[row + uint64(POLYNOMIAL + power)],
            )
        t, slope = mean + u * first, 2 * (first + u * second)

        jets[0, k], jets[1, k] = flat[row + uint64(VALUE)] + mean * on_arc + t * (way - on_arc), t
        jets[2, k] = min(max(slope, 0.0) * inverse, LARGEST) if way == on_arc else 0.0
