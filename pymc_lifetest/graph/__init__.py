"""The PyMC models and distributions."""

from pymc_lifetest._support import caches

# This runs on importing the package, and so before any of its routes to PyTensor, PyMC or ArviZ.
caches.make_writable()
