"""Errors, whole-file writes, optional imports and the table of options."""
