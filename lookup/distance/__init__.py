"""The stateless law of method `distance`."""
