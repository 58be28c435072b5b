"""What inference needs to know of any model and its data: `Parameters`, `Law` and `Problem`, and their posterior."""
