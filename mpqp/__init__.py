"""Polygons, the parametric solvers and the backward recursions. It knows stage models, not files."""
