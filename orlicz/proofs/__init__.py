"""Searching for a certificate that the checker accepts. Nothing here has to be trusted."""
