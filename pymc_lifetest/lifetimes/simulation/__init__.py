"""Simulated and repeated tests."""
