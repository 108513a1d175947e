"""Bounds, existence, exact solutions and studies."""
