"""Growth and convexity conditions, each answered by a verdict."""
