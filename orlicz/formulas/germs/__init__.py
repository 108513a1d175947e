"""How a formula behaves as its variable tends to ∞, read from the formula itself."""
