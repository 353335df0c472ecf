"""Runs one numerical routine either as plain Python or as machine code."""
