"""Formulas: from text to SymPy to a vectorized function."""
