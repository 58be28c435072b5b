"""A model bound to data: its parameters, hazards, likelihood, coordinates and posterior."""
