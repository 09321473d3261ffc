"""The stage model of method `distance`."""
