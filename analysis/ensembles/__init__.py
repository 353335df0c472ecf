"""Sweeps, maps and basins."""
