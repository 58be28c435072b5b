"""The PyMC models and distributions."""
