"""Compiled loops. They know arrays only; `orlicz.solvers.engine` gives them meaning."""
