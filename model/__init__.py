"""Expressions, the case, and the files that hold one."""
