"""From files to `LifeData`."""
