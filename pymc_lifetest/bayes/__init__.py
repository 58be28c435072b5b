"""Samplers and their diagnostics, as plain values."""
