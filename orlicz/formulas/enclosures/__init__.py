"""Enclosures of a formula, and of its first and second derivatives, on many boxes at once."""
