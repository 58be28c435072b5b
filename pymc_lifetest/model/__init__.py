"""`LifeModel` and `Prior`: statements, with no data."""
