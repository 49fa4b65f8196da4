"""Flow in a 3D network: the matrix on a plain grid, and each fracture on Voronoi cells of its own."""
