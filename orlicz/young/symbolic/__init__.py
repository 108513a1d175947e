"""What SymPy can say of a formula in t: its pieces, limits, inverses and short spellings."""
