"""The limits of floating point, and the guards that keep a computation inside them."""

import sys

EPS = sys.float_info.epsilon
FEW_EPS = 1e-15  # covers the rounding of a sum of a few terms
# The ends of the range in which a float has all its digits, and the least float of all.
SMALLEST, LARGEST, LEAST_POSITIVE = 2.0**-1020, sys.float_info.max, 5e-324
# Stand-ins for 0 and ∞ in quotients and sums. Eight decades remain for adding many of them.
TINY, HUGE = 1e-300, 1e300
# Bounds for numbers that are still to be multiplied, by up to 1/EPS and a large count.
TINY_FACTOR, HUGE_FACTOR = 1e-280, 1e280
SQUARABLE = 1e150  # its square is HUGE
LOG_SMALLEST, LOG_LARGEST, LOG_LEAST_POSITIVE = -708.0, 709.78, -744.0  # each has a float as its exponential
