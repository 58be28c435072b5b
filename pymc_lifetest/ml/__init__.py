"""Maxima of the likelihood, and their intervals, as plain values."""
