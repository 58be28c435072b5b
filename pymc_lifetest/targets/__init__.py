"""The quantities that are estimated."""
