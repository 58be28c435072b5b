"""Losses, and Bayes and E-Bayes estimates."""
