"""Rates and Jacobians at many points at once. Here members come first in every shape."""

import numpy as np

from ..model.system import Model
from .arrays import Array
from .compiled import compile_formulas


class Linearisation:
    def __init__(self, model: Model) -> None:
        self.size = len(model.states)
        entries = [entry for row in model.jacobian for entry in row]
        self._formulas = compile_formulas([*model.rates, *entries], model.inputs)

    def __call__(self, x: Array, parameters: Array, t: Array | float = 0.0) -> tuple[Array, Array]:
        values = self._formulas(np.column_stack((np.broadcast_to(t, len(x)), x, parameters)))
        return values[:, : self.size], values[:, self.size :].reshape(-1, self.size, self.size)


def fastest_rates(matrices: Array) -> Array:
    """The rough size of each matrix's largest eigenvalue, whatever the states' units."""
    sizes = np.sqrt(np.abs(matrices))
    return np.array((sizes * sizes.transpose(0, 2, 1)).max(axis=(1, 2)))


def solve_each(matrices: Array, vectors: Array) -> Array:
    """NaN where a matrix is singular."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], float)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrices)[1]) < np.inf)
        matrices = np.where(singular[:, None, None], np.eye(vectors.shape[1]), matrices)
        return solve_each(matrices, np.where(singular[:, None], np.nan, vectors))
