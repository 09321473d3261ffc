"""Compiling a whole network: routes × trains × options in, law files and a summary out."""
