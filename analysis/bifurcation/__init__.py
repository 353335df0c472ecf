"""Branches of equilibria and cycles in one parameter."""
