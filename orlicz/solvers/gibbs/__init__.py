"""Entropy through its Gibbs kernel exp(−c/γ), which is computed once and then only multiplied with."""
