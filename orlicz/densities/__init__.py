"""The marginals of a transport problem."""
