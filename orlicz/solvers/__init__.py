"""Methods for the discrete dual problem."""
