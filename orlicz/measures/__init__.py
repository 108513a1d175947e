"""Domains, meshes, quadrature, densities, modulars and norms."""
