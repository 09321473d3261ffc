"""The stateless law of method `time`."""
