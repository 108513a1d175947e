"""(P*) on piecewise polynomials, for many digits of the continuous value."""
