"""A run, where it ends up, and whether its method can be trusted."""
