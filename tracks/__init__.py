"""Routes, trains, their physics, and one reader per file format."""
