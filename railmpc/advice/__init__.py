"""Advice for a human driver, from the switching curves of a law of method `distance`."""
