"""Duality, existence, and problems with known solutions."""
