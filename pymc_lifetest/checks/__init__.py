"""Tests of fit, LOO, estimates with no family, and the warnings about a fit."""
