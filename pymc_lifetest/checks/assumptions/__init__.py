"""Tests of what a model of lives assumes. `table.py` runs them all, and each other module holds one."""
