"""Both bounds for a cost that is a callable, and so is known only by its samples."""
