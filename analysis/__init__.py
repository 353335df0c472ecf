"""What a model does: equilibria, runs, formulas, bifurcations, maps and claims."""
