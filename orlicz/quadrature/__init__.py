"""Integrals over cells: fixed rules, adaptive rules and singularities."""
