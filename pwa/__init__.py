"""Piecewise-affine stage models of a train on a leg. Forces and energies are per kg of inertial mass."""
