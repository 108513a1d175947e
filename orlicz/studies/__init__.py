"""Refinement, the limit γ → 0, sweeps and rates."""
