"""The values of Φ, its derivatives and its conjugate, for each way in which Φ can be given."""
