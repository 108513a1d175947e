"""Both bounds for a cost that is a formula, from enclosures on pairs of boxes."""
