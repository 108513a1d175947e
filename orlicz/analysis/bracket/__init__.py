"""The machinery behind `certify`: the two ends of the bracket, and the integrals that they need."""
