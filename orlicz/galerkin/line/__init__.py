"""Galerkin's method between two intervals."""
