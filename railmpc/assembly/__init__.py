"""Packing the compiler's results into the tables that a law evaluates."""
