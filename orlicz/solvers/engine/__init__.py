"""What the methods share: the dual objective, its derivatives, pruning and starting points."""
