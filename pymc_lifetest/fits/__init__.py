"""What users hold: `fit`, `compare`, the kinds of fit, saving and loading."""
