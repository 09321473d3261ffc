"""How laws are laid out in HDF5. `docs/law-file.md` gives the format, and `lookup/file.py` is the way in."""
