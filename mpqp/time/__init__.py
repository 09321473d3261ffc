"""Method `time`: a backward recursion over polygons, with a parametric quadratic program for each."""
