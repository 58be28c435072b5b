"""Checks of arguments, files, display and versions."""
