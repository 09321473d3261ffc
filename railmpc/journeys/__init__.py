"""Whole journeys: laying one on a route, sharing out its time, compiling it and driving it."""
