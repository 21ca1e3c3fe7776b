"""The circuits to check, each read as a Process."""
