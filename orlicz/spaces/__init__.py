"""Modulars, norms and the inequalities of Orlicz spaces."""
