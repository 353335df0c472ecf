"""Rates and Jacobians at many points at once. Here members come first in every shape."""

from collections.abc import Callable

import numpy as np

from ..model.system import Model
from .arrays import Array, evaluate_arrays
from .compiled import compile_formulas
from .method import cached_program

# More formulas than this take longer to compile than to evaluate over arrays.
_MOST_COMPILED = 200


class Linearisation:
    def __init__(self, model: Model) -> None:
        self.size = len(model.states)
        wanted = [*model.rates, *(entry for row in model.jacobian for entry in row)]
        places = {formula: place for place, formula in enumerate(dict.fromkeys(wanted))}
        self._places = np.array([places[formula] for formula in wanted])
        self._evaluate: Callable[[Array], Array]
        if len(places) <= _MOST_COMPILED:
            self._evaluate = compile_formulas(list(places), model.inputs)
        else:
            program = cached_program(tuple(places), model.inputs)
            self._evaluate = lambda given: evaluate_arrays(program, list(given.T)).T

    def __call__(self, x: Array, parameters: Array, t: Array | float = 0.0) -> tuple[Array, Array]:
        given = np.column_stack((np.broadcast_to(t, len(x)), x, parameters))
        values = self._evaluate(given)[:, self._places]
        return values[:, : self.size], values[:, self.size :].reshape(-1, self.size, self.size)


def own_rates(matrices: Array) -> Array:
    """Roughly how fast each state responds to a change in itself, whatever the states' units."""
    sizes = np.sqrt(np.abs(matrices))
    return np.array((sizes * sizes.transpose(0, 2, 1)).max(axis=2))


def fastest_rates(matrices: Array) -> Array:
    """The rough size of each matrix's largest eigenvalue."""
    return np.array(own_rates(matrices).max(axis=1))


def solve_each(matrices: Array, vectors: Array) -> Array:
    """NaN where a matrix is singular."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], float)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrices)[1]) < np.inf)
        matrices = np.where(singular[:, None, None], np.eye(vectors.shape[1]), matrices)
        return solve_each(matrices, np.where(singular[:, None], np.nan, vectors))
