"""Linear systems with the dual's Hessian."""
