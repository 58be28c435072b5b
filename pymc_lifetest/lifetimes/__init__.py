"""Independent lives under censoring, stress and competing causes: the kind of problem behind `LifeData`."""
