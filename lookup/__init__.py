"""The law, its file, and its evaluator and controller. Of the numerical libraries it needs numpy and h5py."""
