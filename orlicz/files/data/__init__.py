"""Densities from tables, NumPy files and pictures."""
