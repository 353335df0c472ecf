"""Formulas in the parameters."""
