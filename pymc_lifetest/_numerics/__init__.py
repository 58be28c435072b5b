"""Numerical tools that know nothing of life tests."""
