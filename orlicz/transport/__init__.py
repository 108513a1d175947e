"""Costs, the continuous problem, the discrete problem, and the step from one to the other."""
