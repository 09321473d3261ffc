"""The piecewise-affine model of method `time`."""
