"""Formulas as Python expressions over bits and words."""
