"""Printed results, recomputed."""
